import { setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { claimDuty, findDueDuties, type QueueName, type Store } from '@assize/db'
import type { WakeupJob } from '@assize/queue'
import type { WakeupQueue } from '@assize/queue/node'
import type { Logger } from 'pino'
import type { DutyHandler, Job } from './handler.js'
import { createLeaseKeeper } from './lease-keeper.js'
import { performDuty } from './perform.js'

const sweepRowsMax = 50

export type StartDutyRunnerParameters = {
  store: Store
  wakeups: Pick<WakeupQueue, 'listen'>
  logger: Logger
  queue: QueueName
  handler: DutyHandler
  concurrencyMax: number
  sweepEveryMs?: number
  /** What a sweep takes, in order. By default, whatever has been due for longest. */
  findDue?: (limit: number) => Promise<WakeupJob[]>
}

export type DutyRunner = {
  /** Takes no more duties, gives those in hand `drainMs` to end, and hands the rest on. */
  stop(drainMs: number): Promise<void>
}

/**
 * Performs the duties of one queue. Jobs make it prompt. The sweep makes it sure, and goes straight
 * to the database, so that work goes on while the job queue is down.
 */
export function startDutyRunner(parameters: StartDutyRunnerParameters): DutyRunner {
  const {
    store,
    wakeups,
    logger,
    queue,
    handler,
    concurrencyMax,
    sweepEveryMs = 2_000,
    findDue = (limit) => findDueDuties(store, { queues: [queue], limit }),
  } = parameters
  const keepLease = createLeaseKeeper(store)
  const stopping = new AbortController()
  const inHand = new Map<AbortController, Promise<void>>()
  const waitingForRoom: (() => void)[] = []
  let isSweepFailing = false

  const load: Job['load'] = () => {
    if (stopping.signal.aborted) return 'stopping'
    return inHand.size < concurrencyMax ? 'roomy' : 'full'
  }

  function wakeWaiting(): void {
    for (const wake of waitingForRoom.splice(0)) wake()
  }

  /** Resolves once the duty is claimed or refused. A full runner thus leaves jobs to others. */
  async function take(job: WakeupJob): Promise<void> {
    while (inHand.size >= concurrencyMax && !stopping.signal.aborted) {
      await new Promise<void>((wake) => waitingForRoom.push(wake))
    }
    if (stopping.signal.aborted) return

    const controller = new AbortController()
    setMaxListeners(Infinity, controller.signal)
    const claiming = claimDuty(store, { queue, key: job.key, counter: job.counter })
    const work = claiming
      .then((lease) =>
        lease
          ? performDuty({ store, lease, keepLease, handler, load, logger, controller })
          : undefined,
      )
      .catch(() => {}) // Only the claim can fail, and the caller hears of that below.
      .finally(() => {
        inHand.delete(controller)
        wakeWaiting()
      })
    inHand.set(controller, work)
    await claiming
  }

  /** True if more may be due. */
  async function sweep(): Promise<boolean> {
    try {
      const due = await findDue(sweepRowsMax)
      for (const duty of due) await take(duty)
      if (isSweepFailing) logger.info({ queue }, 'The sweep works again')
      isSweepFailing = false
      return due.length === sweepRowsMax
    } catch (error) {
      if (!isSweepFailing) logger.warn({ err: error, queue }, 'The sweep is failing')
      isSweepFailing = true
      return false
    }
  }

  async function sweepUntilStopped(): Promise<void> {
    const { signal } = stopping
    while (!signal.aborted) {
      if (!(await sweep())) await sleep(sweepEveryMs, undefined, { signal }).catch(() => {})
    }
  }

  const stopListening = wakeups.listen(queue, take)
  const sweeping = sweepUntilStopped()

  return {
    async stop(drainMs) {
      stopping.abort()
      wakeWaiting()
      const deadline = setTimeout(() => {
        for (const controller of inHand.keys())
          controller.abort(new Error('The worker is stopping.'))
      }, drainMs)
      await Promise.all([stopListening(), sweeping, ...inHand.values()])
      clearTimeout(deadline)
    },
  }
}
