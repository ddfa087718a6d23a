import { withController } from '@assize/genvm'

export class SeatTimeoutError extends Error {
  override readonly name = 'SeatTimeoutError'
}

/** Runs `work` with a signal that aborts with `parent`, or with a `SeatTimeoutError` in time. */
export function withDeadline<T>(
  { parent, timeoutMs }: { parent: AbortSignal; timeoutMs: number },
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  return withController([parent], async (deadline) => {
    const timer = setTimeout(
      () => deadline.abort(new SeatTimeoutError(`The seat did not finish in ${timeoutMs} ms.`)),
      timeoutMs,
    )
    try {
      return await work(deadline.signal)
    } finally {
      clearTimeout(timer)
    }
  })
}
