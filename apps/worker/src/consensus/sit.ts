import { deriveSeed } from '@assize/consensus'
import {
  appendJournal,
  type Cast,
  clearJournal,
  type RoundWork,
  type Seat,
  StaleStateError,
} from '@assize/db'
import { castBallot, hashJson, hashObservations, type Proposal } from '@assize/evidence'
import { runSeat, type SeatRun } from '@assize/evidence/replay'
import {
  InfrastructureFault,
  type JournalEntry,
  JournalMismatchError,
  type Oracle,
  unlessAborted,
} from '@assize/genvm'
import type { Hex } from 'viem'
import type { RoundContext } from './context.js'
import { SeatTimeoutError } from './deadline.js'
import { seatInputs, seatSeed } from './seat-inputs.js'

/** `proposal` is what the seat's own run would change, and null if it ran out of time. */
export type Sitting = { cast: Cast; proposal: Proposal | null }

export type SitParameters = { seat: Seat; proposed: RoundWork['proposed']; signal: AbortSignal }

/** One validator runs the transaction and signs what it found. Our own faults are thrown. */
export async function sit(context: RoundContext, parameters: SitParameters): Promise<Sitting> {
  const { transaction, round } = context.work
  const { seat, proposed } = parameters
  const startedAt = context.store.now()
  // The key comes first: without it, the model would be paid for nothing.
  const { signer, oracle } = await context.equip(seat.profile)
  const seed = seatSeed(transaction, seat)
  const run = await runOrRestart(context, { ...parameters, oracle, seed }).catch(
    (error: unknown) => {
      if (error instanceof SeatTimeoutError) return null
      throw error
    },
  )

  const observations = run ?? { reads: {}, journal: [], receipt: null }
  const votedOn = proposed?.proposal ?? run?.proposal
  const ballot = await castBallot(
    {
      subject: hashOnce(context.subject),
      round: round.number,
      roundKind: round.kind,
      committeeSize: round.committee.length,
      seat: seat.index,
      validator: seat.validator,
      seed,
      proposal: votedOn ? hashOnce(votedOn) : null,
      ...hashObservations(observations),
      vote: run?.vote ?? 'timeout',
      salt: deriveSeed(transaction.seed, 'salt', round.number, seat.index),
    },
    signer,
  )
  const { reads, receipt } = observations
  const durationMs = Math.max(0, +context.store.now() - +startedAt)
  return { cast: { ballot, reads, receipt, durationMs }, proposal: run?.proposal ?? null }
}

const hashes = new WeakMap<object, Hex>()

/** Every seat of a round signs the same subject and proposal, and either can be large. */
function hashOnce(value: object): Hex {
  const hash = hashes.get(value) ?? hashJson(value)
  hashes.set(value, hash)
  return hash
}

type Run = SitParameters & { oracle: Oracle; seed: Hex }

/** A stored journal is of no use once the runtime has changed, or a contract that it read is overturned. */
async function runOrRestart(context: RoundContext, run: Run): Promise<SeatRun> {
  const { seat } = run
  try {
    return await runFrom(context, run, context.work.journals.get(seat.index) ?? [])
  } catch (error) {
    if (!(error instanceof StaleStateError || error instanceof JournalMismatchError)) throw error
  }
  await context.writer.commit((tx) => clearJournal(tx, seat))
  const afresh = { ...run, seat: { ...seat, reads: {}, pins: {} } }
  return runFrom(context, afresh, []).catch((error: unknown) => {
    throw error instanceof StaleStateError ? new InfrastructureFault(error.message) : error
  })
}

function runFrom(context: RoundContext, run: Run, journal: JournalEntry[]): Promise<SeatRun> {
  const { work, subject, writer, turn } = context
  const { seat, proposed, seed, signal } = run
  signal.throwIfAborted()
  const pins = { ...seat.pins }
  const position = work.transaction.position - 1
  const running = runSeat({
    ...seatInputs(context, work.transaction, { position, pins }),
    ...{ subject, proposed, seed, journal, signal },
    oracle: turn.oracleFor(seat, run.oracle),
    reads: seat.reads,
    async onJournalEntry(entry, reads) {
      signal.throwIfAborted()
      const seen = { reads, pins: { ...pins } }
      await writer.hold({ write: (tx) => appendJournal(tx, seat, entry, seen) })
      // An early answer has been in memory alone all along, so its seat need not wait for the disk.
      if (!entry.notes.early) await writer.flush()
    },
  })
  return unlessAborted(signal, running)
}
