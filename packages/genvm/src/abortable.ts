import { setMaxListeners } from 'node:events'

/** Rejects as soon as the signal aborts, for work that cannot watch a signal itself. */
export function unlessAborted<Value>(signal: AbortSignal, work: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort, { once: true })
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}

type Parents = readonly (AbortSignal | undefined)[]

/**
 * Runs `work` with a controller that aborts when a parent does. On Node 20, `AbortSignal.any` leaks
 * under a long-lived parent, and can lose an `AbortSignal.timeout`.
 */
export async function withController<Value>(
  parents: Parents,
  work: (controller: AbortController) => Promise<Value>,
): Promise<Value> {
  const controller = new AbortController()
  // Not 0, which means the same: on Node 20, `fetch` refuses a signal with that limit.
  setMaxListeners(Infinity, controller.signal)
  const follow = (): void => controller.abort(parents.find((parent) => parent?.aborted)?.reason)
  if (parents.some((parent) => parent?.aborted)) follow()
  for (const parent of parents) parent?.addEventListener('abort', follow)
  try {
    return await work(controller)
  } finally {
    for (const parent of parents) parent?.removeEventListener('abort', follow)
  }
}

/** Runs `work` with a signal that follows the parents and the deadline, and rejects when that aborts. */
export function withSignal<Value>(
  { parents, timeoutMs }: { parents: Parents; timeoutMs?: number },
  work: (signal: AbortSignal) => Promise<Value>,
): Promise<Value> {
  return withController(parents, async (controller) => {
    controller.signal.throwIfAborted()
    const timer =
      timeoutMs === undefined
        ? undefined
        : setTimeout(() => controller.abort(new DeadlineError(timeoutMs)), timeoutMs)
    try {
      return await unlessAborted(controller.signal, work(controller.signal))
    } finally {
      clearTimeout(timer)
    }
  })
}

export class DeadlineError extends Error {
  override readonly name = 'DeadlineError'

  constructor(timeoutMs: number) {
    super(`no answer within ${timeoutMs / 1000} s`)
  }
}
