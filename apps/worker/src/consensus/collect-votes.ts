import { type Tally, tallyVotes } from '@assize/consensus'
import type { RoundWork, Seat } from '@assize/db'
import { voteOf } from '@assize/evidence'
import { InfrastructureFault, withController } from '@assize/genvm'
import pLimit from 'p-limit'
import type { RoundContext } from './context.js'
import { type Bench, fillSeat, replace } from './fill-seat.js'

type Poll = { bench: Bench; proposed: RoundWork['proposed']; signal: AbortSignal }

type Wave = Poll & { wave: readonly Seat[]; dismissal: AbortController }

/** Why a seat is stopped when its vote is no longer needed. */
const dismissed = new Error('The round has gone on without this seat.')

/**
 * Has the voters run and commit until the round can be revealed. While no side has a majority,
 * seats that timed out go to others. Throws if seats that nobody could fill leave the result open.
 */
export async function collectVotes(context: RoundContext, poll: Poll): Promise<void> {
  const { bench } = poll
  const faults: InfrastructureFault[] = []
  let wave = voters(bench).filter(({ ballot }) => !ballot)
  while (!hasMajority(bench)) {
    const unfilled = await withController([poll.signal], (dismissal) =>
      runWave(context, { ...poll, wave, dismissal }),
    )
    faults.push(...unfilled)
    if (hasMajority(bench)) return
    wave = []
    for (const seat of voters(bench).filter((voter) => voteOf(voter) === 'timeout')) {
      const next = await replace(context, bench, seat, { cause: 'timeout' })
      if (next) wave.push(next)
    }
    if (wave.length === 0) break
  }
  if (tally(bench)) return
  throw faults.find(({ retryable }) => retryable) ?? faults[0]
}

/** Returns the faults of the seats that stayed empty. */
async function runWave(
  context: RoundContext,
  { bench, proposed, wave, dismissal }: Wave,
): Promise<InfrastructureFault[]> {
  const { seatsAtOnceMax, stragglerGraceMs } = context.settings
  const { signal } = dismissal
  const faults: InfrastructureFault[] = []
  const errors: unknown[] = []
  let graceTimer: NodeJS.Timeout | undefined

  async function vote(first: Seat): Promise<void> {
    try {
      signal.throwIfAborted()
      const { seat, cast } = await fillSeat(context, bench, { seat: first, proposed, signal })
      await context.writer.hold({ seat, cast })
      bench.set(seat.index, { ...seat, ...cast })
      if (!hasMajority(bench)) return
      if (stragglerGraceMs === 0) dismissal.abort(dismissed)
      graceTimer ??= setTimeout(() => dismissal.abort(dismissed), stragglerGraceMs)
    } catch (error) {
      if (error instanceof InfrastructureFault) faults.push(error)
      else if (error !== dismissed) {
        errors.push(error)
        dismissal.abort(dismissed)
      }
    }
  }

  const limit = pLimit(seatsAtOnceMax)
  await Promise.all(wave.map((seat) => limit(vote, seat)))
  clearTimeout(graceTimer)
  if (errors.length > 0) throw errors[0]
  return faults
}

function voters(bench: Bench): Seat[] {
  return [...bench.values()].filter(({ role }) => role === 'voter')
}

function tally(bench: Bench): Tally | null {
  return tallyVotes(voters(bench).map(voteOf))
}

function hasMajority(bench: Bench): boolean {
  const result = tally(bench)
  return result !== null && result !== 'NO_MAJORITY'
}
