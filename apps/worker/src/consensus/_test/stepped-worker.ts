import { claimDuty, LeaseLostError, releaseDuty } from '@assize/db'

/**
 * One job whose database transactions each wait for the test's permission, so that anything can
 * happen between any two of them. A job that is never stepped again is a crashed worker.
 */
export async function startSteppedJob(court, duty, settings) {
  const lease = await claimDuty(court.store, duty)
  if (!lease) return null
  let allowance = 0
  let resume = () => {}
  let settle = () => {}
  const store = {
    ...court.store,
    async transaction(work, options) {
      if (allowance === 0) {
        await new Promise((resolve) => {
          resume = resolve
          settle()
        })
      }
      allowance--
      return court.store.transaction(work, options)
    },
  }
  // One seat at a time, and no timer, so that a seed always gives the same order.
  const handlers = court.createHandlers(store, {
    seatsAtOnceMax: 1,
    stragglerGraceMs: 0,
    lookAheadDepth: 0,
    seatTimeoutMs: 2 ** 31 - 1,
    ...settings,
  })
  const job = { lease, done: false, error: null }
  async function run() {
    try {
      const dueAt = await handlers[duty.queue]({
        lease,
        signal: new AbortController().signal,
        load: () => court.load,
      })
      await releaseDuty(court.store, lease, { dueAt })
    } catch (error) {
      if (!(error instanceof LeaseLostError)) job.error = error
    }
    job.done = true
    settle()
  }
  async function until(start) {
    await new Promise((resolve) => {
      settle = resolve
      start()
    })
    if (job.error) throw job.error
  }
  await until(run)
  return Object.assign(job, {
    step(commits) {
      allowance = commits
      return until(resume)
    },
  })
}
