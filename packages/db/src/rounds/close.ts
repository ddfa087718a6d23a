import {
  concludeRound,
  isDecided,
  isJury,
  planRotation,
  type Status,
  tallyVotes,
} from '@assize/consensus'
import { opensCommitment, type Proposal, voteOf } from '@assize/evidence'
import { closeAppeal, findOpenAppeal } from '../appeals/close.js'
import { invariant } from '../errors.js'
import type { Round } from '../schema/rounds.js'
import type { Lane } from '../state/lanes.js'
import type { StoreTransaction } from '../store.js'
import { decide, dismissAppeal } from '../transactions/decide.js'
import { resetFrom, undecided } from '../transactions/reset.js'
import { advance, type LaneTransaction, lockTransaction } from '../transactions/rows.js'
import { loadDraw, openRound } from './open.js'
import { loadRound, updateRound } from './rows.js'
import { type Casts, commitBallots, loadBallots } from './seats.js'

/** What a round's seats have done since its last commit. `proposal` comes with its leader's cast. */
export type Progress = { casts: Casts; proposal?: Proposal | undefined }

/** Stores ballots, and with a proposal opens the vote. */
export async function storeProgress(
  tx: StoreTransaction,
  { hash, recipient }: LaneTransaction,
  number: number,
  { casts, proposal }: Progress,
): Promise<void> {
  const round = { transactionHash: hash, number }
  if (proposal) {
    const { transaction } = await lockTransaction(tx, hash, recipient)
    updateRound(tx, round, { proposal })
    await advance(tx, transaction, ['COMMITTING'])
  }
  commitBallots(tx, round, casts)
}

/** Ends a round that has no vote: its leader decides alone, or ran out of time with no proposal. */
export async function closeWithoutVote(
  tx: StoreTransaction,
  { hash, recipient }: LaneTransaction,
  number: number,
  { casts, proposal }: Progress,
): Promise<void> {
  const { lane, transaction } = await lockTransaction(tx, hash, recipient)
  invariant(!proposal || transaction.mode === 'leader_only', 'a proposal goes to the vote')
  const round = { transactionHash: hash, number, proposal: proposal ?? null }
  const decision = proposal ? 'ACCEPTED' : 'LEADER_TIMEOUT'
  commitBallots(tx, round, casts)
  updateRound(tx, round, { proposal, ending: { tally: null, outcome: decision } })
  await decide(tx, { lane, transaction, round, decision, via: [] })
}

/** The reveal: stores the last of the progress, counts the ballots, and carries out what follows. */
export async function revealRound(
  tx: StoreTransaction,
  { hash, recipient }: LaneTransaction,
  number: number,
  { casts, proposal }: Progress,
): Promise<void> {
  const key = { transactionHash: hash, number }
  const [{ lane, transaction }, stored, earlier] = await Promise.all([
    lockTransaction(tx, hash, recipient),
    loadRound(tx, key),
    loadBallots(tx, key),
  ])
  commitBallots(tx, key, casts)
  const voters = earlier.map(({ index, ballot }) => ({
    ballot: casts.get(index)?.ballot ?? ballot,
  }))
  const round = { ...stored, proposal: proposal ?? stored.proposal }
  invariant(
    voters.every(({ ballot }) => !ballot || opensCommitment(ballot)),
    'a vote is the one that was committed to',
  )
  const tally = tallyVotes(voters.map(voteOf))
  invariant(tally, 'a round is revealed only when missing votes cannot change it')

  const mayRotate = concludeRound(round.kind, tally, true) === 'rotated'
  const draw = mayRotate ? await loadDraw(tx, transaction) : null
  const rotation = draw && planRotation(draw, transaction.rotationsMax)
  const outcome = concludeRound(round.kind, tally, rotation !== null)
  updateRound(tx, round, { proposal, ending: { tally, outcome } })

  if (isJury(round.kind)) return closeJury(tx, lane, transaction, outcome)
  const via: Status[] = proposal ? ['COMMITTING', 'REVEALING'] : ['REVEALING']
  if (isDecided(outcome)) return decide(tx, { lane, transaction, round, decision: outcome, via })
  invariant(draw && rotation, 'a round that decides nothing is rotated')
  const revealed = await advance(tx, transaction, via)
  const { roundCount } = openRound(tx, transaction, rotation, draw)
  await advance(tx, revealed, ['PROPOSING'], { roundCount, attempts: 0, reason: null })
}

async function closeJury(
  tx: StoreTransaction,
  lane: Lane,
  transaction: LaneTransaction,
  outcome: Round['outcome'],
): Promise<void> {
  if (outcome === 'upheld') {
    const appeal = await findOpenAppeal(tx, transaction)
    invariant(appeal, 'a jury hears an appeal')
    return dismissAppeal(tx, transaction, { appeal, outcome: 'failed', via: ['APPEAL_REVEALING'] })
  }
  await closeAppeal(tx, transaction, 'succeeded')
  const revealed = await advance(tx, transaction, ['APPEAL_REVEALING'])
  if (transaction.decision === 'ACCEPTED') return resetFrom(tx, lane, transaction.position)
  // A timeout changed no state, so the later transactions stand until this one is accepted.
  await advance(tx, revealed, ['PENDING'], { ...undecided, attempts: 0, reason: null })
}
