import {
  beginRound,
  deferRound,
  finalizeDue,
  invariant,
  type Lease,
  LeaseLostError,
  nextRoundAt,
  type RoundWork,
  returnAttempt,
  type Store,
  type StoreTransaction,
  subjectOf,
} from '@assize/db'
import { type GenVm, InfrastructureFault, withController } from '@assize/genvm'
import type { Logger } from 'pino'
import { type Hex, isHex } from 'viem'
import type { DutyHandler, Job } from '../duties/handler.js'
import { defaultRoundSettings, type RoundContext, type RoundSettings } from './context.js'
import { createEquip, type EquipParameters } from './equip.js'
import { createLookAhead, type Turn } from './look-ahead/index.js'
import { runRound } from './run-round.js'
import type { CallEvm } from './world-source.js'
import { createRoundWriter } from './writer.js'

export type RoundsHandlerParameters = EquipParameters & {
  store: Store
  genvm: GenVm
  logger: Logger
  callEvm?: CallEvm
  settings?: Partial<RoundSettings>
}

type Attempt = { work: RoundWork; turn: Turn; mayGoOn(): boolean }

/** After these, a lane goes back to the queue, so that the workers keep sharing the lanes evenly. */
const roundsPerJob = 32

/** Runs a lane's rounds in order, and gives it up after any of them if other lanes are waiting. */
export function createRoundsHandler(parameters: RoundsHandlerParameters): DutyHandler {
  const { store, genvm, callEvm, logger } = parameters
  const settings = { ...defaultRoundSettings, ...parameters.settings }
  const services = { store, genvm, callEvm, settings, equip: createEquip(parameters) }
  const startLookAhead = createLookAhead(services)

  /** Gives the lane's next round, if it was begun in this one's last commit. */
  async function attempt(job: Job, { work, turn, mayGoOn }: Attempt): Promise<RoundWork | null> {
    const { lease, signal } = job
    const { transaction, lane } = work
    const writer = createRoundWriter({ store, lease, work, delayMs: settings.writeDelayMs })
    const context = { ...services, work, subject: subjectOf(transaction), writer, turn }
    // A fault in beginning the next round would fail this one, whose next attempt thus ends alone.
    const mayRisk = transaction.attempts === 1 && settings.attemptsMax > 1
    const leadsOn = mayRisk && lane.lastPosition > transaction.position
    const beginNext = async (tx: StoreTransaction): Promise<RoundWork | null> =>
      leadsOn && mayGoOn() ? beginRound(tx, lane.address, settings) : null
    try {
      return await withController([signal, writer.failed], (either) =>
        runRound(context, either.signal, beginNext),
      )
    } catch (error) {
      await recover(context, job, { error, logger })
      return null
    } finally {
      await turn.end()
    }
  }

  return async (job) => {
    const { lease, signal, load } = job
    const address = laneOf(lease)
    const lookAhead = startLookAhead(address, () => load() === 'roomy')
    let rounds = 0
    let work: RoundWork | null = null

    function mayGoOn(): boolean {
      if (signal.aborted || load() === 'stopping') return false
      return lookAhead.isAhead() || (rounds < roundsPerJob && load() === 'roomy')
    }

    try {
      for (;;) {
        work ??= await store.transaction((tx) => beginRound(tx, address, settings), { lease })
        if (!work) return await nextRoundAt(store, address, store.now())
        rounds++
        work = await attempt(job, { work, turn: lookAhead.begin(work), mayGoOn })
        if (!work) {
          const dueAt = await nextRoundAt(store, address, store.now())
          if (!dueAt || dueAt > store.now() || !mayGoOn()) return dueAt
        }
        if (rounds % roundsPerJob === 0) await lookAhead.record()
      }
    } finally {
      await lookAhead.close()
    }
  }
}

export function createFinalityHandler({ store }: { store: Store }): DutyHandler {
  return ({ lease }) => store.transaction((tx) => finalizeDue(tx, laneOf(lease)), { lease })
}

async function recover(
  { store, work, writer, settings }: RoundContext,
  { lease, signal }: Job,
  { error, logger }: { error: unknown; logger: Logger },
): Promise<void> {
  const { transaction, round } = work
  if (error instanceof LeaseLostError) throw error
  // What cannot be stored now is done again by the next attempt.
  await writer.flush().catch(() => {})
  if (signal.aborted) return store.transaction((tx) => returnAttempt(tx, transaction), { lease })

  const isExpected = error instanceof InfrastructureFault
  logger[isExpected ? 'warn' : 'error'](
    {
      err: error,
      transactionHash: transaction.hash,
      caseId: transaction.caseId,
      round: round.number,
    },
    'A round could not be completed',
  )
  const setback = {
    attemptsMax: settings.attemptsMax,
    // The reason is public, and only a fault's message is written with that in mind.
    reason: isExpected ? error.message : "An internal error: see the worker's log.",
    retryable: isExpected ? error.retryable : true,
  }
  await store.transaction((tx) => deferRound(tx, transaction, setback), { lease })
}

function laneOf({ key }: Lease): Hex {
  invariant(isHex(key), 'a lane is named by its address')
  return key
}
