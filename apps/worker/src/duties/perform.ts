import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Lease, LeaseLostError, releaseDuty, type Store } from '@assize/db'
import type { Logger } from 'pino'
import type { DutyHandler, Job } from './handler.js'
import type { KeepLease } from './lease-keeper.js'

const backoffMsMin = 1_000
const backoffMsMax = 60_000
/** How long an aborted handler has to tidy up. After that its writes are fenced off. */
const abortGraceMs = 3_000
const releaseTriesMax = 3
const releaseRetryMs = 500

export type PerformDutyParameters = {
  store: Store
  lease: Lease
  keepLease: KeepLease
  handler: DutyHandler
  load: Job['load']
  logger: Logger
  /** The caller aborts it to hand the duty on; a lost lease aborts it from here. */
  controller: AbortController
}

/** Runs the handler of a claimed duty, keeps its lease alive, and gives it back. Never rejects. */
export async function performDuty(parameters: PerformDutyParameters): Promise<void> {
  const { store, lease, handler, load, controller } = parameters
  const { signal } = controller
  const { queue, key } = lease
  const logger = parameters.logger.child({ queue, key, ...(queue === 'cases' && { caseId: key }) })
  const stopRenewing = parameters.keepLease(lease, controller)

  let outcome: { dueAt: Date | null; failed?: boolean }
  try {
    signal.throwIfAborted()
    const dueAt = await Promise.race([abandoned(signal), handler({ lease, signal, load })])
    // An aborted handler may have left early, so its word that nothing is left does not count.
    outcome = { dueAt: signal.aborted ? store.now() : dueAt }
  } catch (error) {
    if (error instanceof LeaseLostError || signal.aborted) {
      logger.info('Left a duty to another worker')
      outcome = { dueAt: store.now() }
    } else {
      const retryMs = backoffMs(lease.failures)
      logger.error({ err: error, failures: lease.failures + 1, retryMs }, 'A duty failed')
      outcome = { dueAt: new Date(store.now().getTime() + retryMs), failed: true }
    }
  }
  stopRenewing()

  for (let tries = 1; ; tries++) {
    try {
      return await releaseDuty(store, lease, outcome)
    } catch (error) {
      if (tries === releaseTriesMax)
        return logger.warn({ err: error }, 'A lease is left to run out')
      await sleep(releaseRetryMs)
    }
  }
}

export function backoffMs(failuresBefore: number): number {
  return Math.min(backoffMsMax, backoffMsMin * 2 ** failuresBefore)
}

async function abandoned(signal: AbortSignal): Promise<never> {
  await once(signal, 'abort')
  await sleep(abortGraceMs, undefined, { ref: false })
  throw signal.reason
}
