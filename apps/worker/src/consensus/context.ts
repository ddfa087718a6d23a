import type { RoundWork, Store, ValidatorProfile } from '@assize/db'
import type { BallotSigner, Subject } from '@assize/evidence'
import type { GenVm, Oracle } from '@assize/genvm'
import type { Turn } from './look-ahead/index.js'
import type { CallEvm } from './world-source.js'
import type { RoundWriter } from './writer.js'

export type RoundSettings = {
  /** One deadline for a seat and its substitutes, enforced from outside the VM. */
  seatTimeoutMs: number
  /** Tries at one round, after our own faults and crashes, before its transaction is cancelled. */
  attemptsMax: number
  /** How long slower seats may go on once a majority stands. */
  stragglerGraceMs: number
  /** Seats of one round that run side by side. */
  seatsAtOnceMax: number
  /** How long a proposal or a ballot waits for a commit to share. */
  writeDelayMs: number
  /** How many queued transactions of a lane may run ahead of their turn. */
  lookAheadDepth: number
  /** An answer that was fetched ahead is asked for again once it is older. */
  earlyAnswerAgeMsMax: number
}

export const defaultRoundSettings: RoundSettings = {
  seatTimeoutMs: 600_000,
  attemptsMax: 10,
  stragglerGraceMs: 15_000,
  seatsAtOnceMax: 64,
  writeDelayMs: 250,
  lookAheadDepth: 64,
  earlyAnswerAgeMsMax: 60_000,
}

/** A validator's means: its key, and its own model and web access. */
export type Equipment = { signer: BallotSigner; oracle: Oracle }

export type RoundServices = {
  store: Store
  genvm: GenVm
  equip(profile: ValidatorProfile): Promise<Equipment>
  callEvm?: CallEvm | undefined
  settings: RoundSettings
}

/** One attempt at one round. */
export type RoundContext = RoundServices & {
  work: RoundWork
  subject: Subject
  writer: RoundWriter
  turn: Turn
}
