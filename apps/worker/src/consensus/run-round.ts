import { closeWithoutVote, invariant, revealRound, type StoreTransaction } from '@assize/db'
import { collectVotes } from './collect-votes.js'
import type { RoundContext } from './context.js'
import { type Bench, fillSeat } from './fill-seat.js'

/**
 * Takes a round from wherever it stands to its end: propose, commit, reveal. `sequel` runs in its last
 * commit, and gives the result.
 */
export async function runRound<Sequel>(
  context: RoundContext,
  signal: AbortSignal,
  sequel: (tx: StoreTransaction) => Promise<Sequel>,
): Promise<Sequel> {
  const { work, writer } = context
  const { transaction, round, seats } = work
  const bench: Bench = new Map(seats.map((seat) => [seat.index, seat]))

  let { proposed } = work
  if (!proposed) {
    const proposer = seats.find(({ role }) => role === 'proposer')
    invariant(proposer, 'a round without a proposal has a leader')
    const { seat, cast, proposal } = await fillSeat(context, bench, {
      seat: proposer,
      proposed,
      signal,
    })
    if (!proposal || transaction.mode === 'leader_only') {
      const progress = { casts: new Map([[seat.index, cast]]), proposal: proposal ?? undefined }
      return writer.commit(async (tx) => {
        await closeWithoutVote(tx, transaction, round.number, progress)
        return sequel(tx)
      })
    }
    await writer.hold({ seat, cast, proposal })
    proposed = { proposal, reads: cast.reads }
  }

  await collectVotes(context, { bench, proposed, signal })
  return writer.close(async (tx, progress) => {
    await revealRound(tx, transaction, round.number, progress)
    return sequel(tx)
  })
}
