import { activeStatuses, isJury, planExecution, retryAt } from '@assize/consensus'
import type { Proposal, Reads } from '@assize/evidence'
import type { JournalEntry } from '@assize/genvm'
import { and, eq, type SQL } from 'drizzle-orm'
import type { Hex } from 'viem'
import { findOpenAppeal } from '../appeals/close.js'
import { invariant } from '../errors.js'
import { prepared, type Slots } from '../prepared.js'
import { isOneOf } from '../schema/columns.js'
import type { Round, Seat } from '../schema/rounds.js'
import { transactions } from '../schema/transactions.js'
import { type Lane, lockLane, updateLane } from '../state/lanes.js'
import type { Reader, StoreTransaction } from '../store.js'
import { endCanceled } from '../transactions/cancel.js'
import { dismissAppeal } from '../transactions/decide.js'
import { advance, isInLane, type LaneTransaction, lockTransaction } from '../transactions/rows.js'
import { loadPool } from '../validators/pool.js'
import { loadJournals } from './journal.js'
import { loadDraw, openRound, type StoredDraw } from './open.js'
import { abandonOpenRound, loadProposal, loadRound, loadSeats } from './rows.js'

/** An open round, with all that an earlier attempt at it has stored. */
export type RoundWork = {
  /** As it was when the attempt began. */
  lane: Lane
  transaction: LaneTransaction
  round: Round
  /** Replaced seats are left out. */
  seats: Seat[]
  /** By seat index. */
  journals: Map<number, JournalEntry[]>
  /** What the voters check. Null while the leader has yet to propose. */
  proposed: { proposal: Proposal; reads: Reads } | null
}

export type AttemptLimit = { attemptsMax: number }

/** A party has only two appeals, so a case's jury outlasts a much longer outage. */
const caseJuryPatience = 5

const selectHead = prepared((db, { address }: Slots<{ address: Hex }>) =>
  db.select().from(transactions).where(isActiveIn(address)).orderBy(transactions.position).limit(1),
)

const selectHeadRetry = prepared((db, { address }: Slots<{ address: Hex }>) =>
  db
    .select({ retryAt: transactions.retryAt })
    .from(transactions)
    .where(isActiveIn(address))
    .orderBy(transactions.position)
    .limit(1),
)

/** When a lane next has a round to run, or null when all its transactions are decided. */
export async function nextRoundAt(reader: Reader, address: Hex, now: Date): Promise<Date | null> {
  const [head] = await selectHeadRetry(reader, { address })
  return head ? (head.retryAt ?? now) : null
}

/**
 * Opens or resumes the round of a lane's first undecided transaction, and counts the attempt
 * beforehand, so that even one that kills its worker is counted. Null when there is none to run.
 */
export async function beginRound(
  tx: StoreTransaction,
  address: Hex,
  limit: AttemptLimit,
): Promise<RoundWork | null> {
  const [lane, [head], pool] = await Promise.all([
    lockLane(tx, address),
    selectHead(tx, { address }),
    loadPool(tx),
  ])
  if (!lane || !head || !isInLane(head) || (head.retryAt && head.retryAt > tx.now)) return null
  if (isExhausted(head, limit)) {
    await giveUp(tx, head, head.reason ?? 'Its worker stopped each time.')
    return null
  }
  if (head.status === 'PENDING') {
    return startExecution(tx, { lane, head, draw: await loadDraw(tx, head, pool) }, limit)
  }
  const transaction = await advance(tx, head, [], { attempts: head.attempts + 1, retryAt: null })
  return resumeRound(tx, lane, transaction)
}

export type Setback = AttemptLimit & { reason: string; retryable: boolean }

/** After a fault of our own: tries the round again later, or ends it when that cannot help. */
export async function deferRound(
  tx: StoreTransaction,
  { hash, recipient, roundCount }: LaneTransaction,
  setback: Setback,
): Promise<void> {
  const { transaction } = await lockTransaction(tx, hash, recipient)
  // The fault may have been only that the answer to the round's last commit was lost.
  const { outcome } = await loadRound(tx, { transactionHash: hash, number: roundCount - 1 })
  if (outcome !== null) return
  await defer(tx, transaction, setback)
}

/** A worker that is shutting down hands its round on without costing it an attempt. */
export async function returnAttempt(
  tx: StoreTransaction,
  { hash, recipient }: LaneTransaction,
): Promise<void> {
  const { transaction } = await lockTransaction(tx, hash, recipient)
  if (transaction.attempts > 0)
    await advance(tx, transaction, [], { attempts: transaction.attempts - 1 })
}

function isActiveIn(address: SQL<Hex>): SQL | undefined {
  return and(eq(transactions.recipient, address), isOneOf(transactions.status, activeStatuses))
}

async function startExecution(
  tx: StoreTransaction,
  { lane, head, draw }: { lane: Lane; head: LaneTransaction; draw: StoredDraw },
  { attemptsMax }: AttemptLimit,
): Promise<RoundWork | null> {
  const attempts = head.attempts + 1
  const plan = planExecution(draw, head.committeeSize)
  if (!plan) {
    const reason = 'There are no validators: add some with `assize validator add`.'
    await defer(
      tx,
      { ...head, attempts },
      { reason, retryable: true, attemptsMax: Math.min(attemptsMax, 5) },
    )
    return null
  }
  const { round, seats, roundCount } = openRound(tx, head, plan, draw)
  const changes = { roundCount, attempts, retryAt: null, reason: null }
  const transaction = await advance(tx, head, ['PROPOSING'], changes)
  if (lane.startedPosition < head.position) {
    updateLane(tx, lane.address, { startedPosition: head.position })
  }
  return { lane, transaction, round, seats, journals: new Map(), proposed: null }
}

async function resumeRound(
  reader: Reader,
  lane: Lane,
  transaction: LaneTransaction,
): Promise<RoundWork> {
  const transactionHash = transaction.hash
  const round = await loadRound(reader, { transactionHash, number: transaction.roundCount - 1 })
  invariant(round.outcome === null, 'a transaction under way has an open round')
  const seats = (await loadSeats(reader, round)).filter(({ replacedFor }) => !replacedFor)
  const journals = await loadJournals(reader, round)
  const work = { lane, transaction, round, seats, journals }
  if (!isJury(round.kind) && !round.proposal) return { ...work, proposed: null }

  const proposal =
    round.proposal ?? (await loadProposal(reader, transactionHash, round.proposalRound))
  const proposers = isJury(round.kind)
    ? await loadSeats(reader, { transactionHash, number: round.proposalRound })
    : seats
  const proposer = proposers.find(({ role, replacedFor }) => role === 'proposer' && !replacedFor)
  invariant(proposer, 'a proposal has a proposer')
  return { ...work, proposed: { proposal, reads: proposer.reads } }
}

function isCaseJury({ caseId, status }: LaneTransaction): boolean {
  return caseId !== null && status === 'APPEAL_COMMITTING'
}

function isExhausted(transaction: LaneTransaction, { attemptsMax }: AttemptLimit): boolean {
  return transaction.attempts >= attemptsMax * (isCaseJury(transaction) ? caseJuryPatience : 1)
}

async function defer(
  tx: StoreTransaction,
  transaction: LaneTransaction,
  setback: Setback,
): Promise<void> {
  const { attempts } = transaction
  const { reason } = setback
  // Even a missing setting can be mended while a case's jury waits.
  const isHopeless = !setback.retryable && !isCaseJury(transaction)
  if (isHopeless || isExhausted(transaction, setback)) return giveUp(tx, transaction, reason)
  await advance(tx, transaction, [], { attempts, reason, retryAt: retryAt(tx.now, attempts) })
}

/** An appeal that cannot be heard overturns nothing. Any other transaction ends, and its lane moves on. */
async function giveUp(
  tx: StoreTransaction,
  transaction: LaneTransaction,
  cause: string,
): Promise<void> {
  const tries = transaction.attempts === 1 ? '1 attempt' : `${transaction.attempts} attempts`
  await abandonOpenRound(tx, transaction)
  const appeal = await findOpenAppeal(tx, transaction)
  if (!appeal) return endCanceled(tx, transaction, `Cancelled after ${tries}. ${cause}`)
  const changes = { reason: `An appeal could not be heard in ${tries}. ${cause}` }
  await dismissAppeal(tx, transaction, { appeal, outcome: 'void', via: [], changes })
}
