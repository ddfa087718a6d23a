import {
  type Cast,
  type Lease,
  type Progress,
  type RoundWork,
  type Seat,
  type Store,
  type StoreTransaction,
  storeProgress,
} from '@assize/db'
import type { Proposal } from '@assize/evidence'

/** Something that a seat has done, and could do again after a crash. */
type Step =
  | { seat: Seat; cast: Cast; proposal?: Proposal | undefined }
  | { write(tx: StoreTransaction): void }

/**
 * All the commits of one attempt at a round, one at a time, each refused once the lane is lost.
 * Steps wait briefly for a commit to share. A round that asks nothing is quick to run again, and is
 * stored in one.
 */
export type RoundWriter = {
  /** Aborts with the error of a commit that failed. No later one is tried. */
  readonly failed: AbortSignal
  /** Stores a step with the next commit, or else after the delay. */
  hold(step: Step): Promise<void>
  /** Resolves once every step so far is stored. */
  flush(): Promise<void>
  /** Stores the steps so far, and makes a change in the same commit. */
  commit<T>(write: (tx: StoreTransaction) => Promise<T>): Promise<T>
  /** The round's last commit, which is handed the ballots that are not stored yet. */
  close<T>(end: (tx: StoreTransaction, progress: Progress) => Promise<T>): Promise<T>
}

export type RoundWriterParameters = { store: Store; lease: Lease; work: RoundWork; delayMs: number }

export function createRoundWriter(parameters: RoundWriterParameters): RoundWriter {
  const { store, lease, work, delayMs } = parameters
  const failure = new AbortController()
  const held: Step[] = []
  let asksAnything = Boolean(work.proposed?.proposal.outputs.length)
  let timer: NodeJS.Timeout | undefined
  let latest: Promise<unknown> = Promise.resolve()

  function inTurn<T>(act: () => Promise<T>): Promise<T> {
    const acting = latest.then(() => {
      failure.signal.throwIfAborted()
      return act()
    })
    latest = acting.catch((error: unknown) => failure.abort(error))
    return acting
  }

  function commitHeld<T>(
    finish: (tx: StoreTransaction, progress: Progress) => Promise<T>,
  ): Promise<T> {
    clearTimeout(timer)
    timer = undefined
    const steps = held.splice(0)
    const ballots = steps.filter((step) => 'cast' in step)
    const casts = new Map(ballots.map(({ seat, cast }) => [seat.index, cast]))
    const proposal = ballots.find((step) => step.proposal)?.proposal
    return store.transaction(
      (tx) => {
        for (const step of steps) if ('write' in step) step.write(tx)
        return finish(tx, { casts, proposal })
      },
      { lease },
    )
  }

  function save(tx: StoreTransaction, progress: Progress): Promise<void> {
    return storeProgress(tx, work.transaction, work.round.number, progress)
  }

  function flush(): Promise<void> {
    return inTurn(async () => (held.length > 0 ? commitHeld(save) : undefined))
  }

  return {
    failed: failure.signal,
    flush,
    async hold(step) {
      held.push(step)
      if (delayMs === 0) return flush()
      asksAnything ||= 'write' in step || Boolean(step.proposal?.outputs.length)
      if (!asksAnything) return
      // If it fails, `failed` tells the round.
      timer ??= setTimeout(() => flush().catch(() => {}), delayMs).unref()
    },
    commit: (write) =>
      inTurn(() => commitHeld((tx, progress) => save(tx, progress).then(() => write(tx)))),
    close: (end) => inTurn(() => commitHeld(end)),
  }
}
