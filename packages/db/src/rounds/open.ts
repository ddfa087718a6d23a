import type { Draw, Mode, RoundPlan } from '@assize/consensus'
import { eq } from 'drizzle-orm'
import type { Hex } from 'viem'
import { invariant } from '../errors.js'
import { preparedBulkInsert } from '../prepared.js'
import { type Round, rounds, type Seat, seats } from '../schema/rounds.js'
import type { Transaction, ValidatorProfile } from '../schema/transactions.js'
import type { Reader, StoreTransaction } from '../store.js'
import { loadPool } from '../validators/pool.js'
import type { RoundKey } from './rows.js'

export type StoredDraw = Draw & { profiles: readonly ValidatorProfile[] }

/** `everyone` is the whole pool, for a caller who has read it already. */
export async function loadDraw(
  reader: Reader,
  transaction: Transaction,
  everyone?: readonly ValidatorProfile[],
): Promise<StoredDraw> {
  const { number, kind, leader, committee, proposalRound, outcome } = rounds
  const profiles = transaction.simulation?.validators ?? everyone ?? (await loadPool(reader))
  const history =
    transaction.roundCount === 0
      ? []
      : await reader.sql
          .select({ number, kind, leader, committee, proposalRound, outcome })
          .from(rounds)
          .where(eq(rounds.transactionHash, transaction.hash))
          .orderBy(number)
  const pool = profiles.map(({ address, stake }) => ({ address, stake: BigInt(stake) }))
  return { seed: transaction.seed, history, pool, profiles }
}

const insertRounds = preparedBulkInsert(rounds)
const insertSeats = preparedBulkInsert(seats)

/** Stores a planned round with all its seats. The caller stores `roundCount` with the new status. */
export function openRound(
  tx: StoreTransaction,
  { hash, mode }: Transaction,
  plan: RoundPlan,
  draw: StoredDraw,
): { round: Round; seats: Seat[]; roundCount: number } {
  const round: Round = {
    ...plan,
    ...{ transactionHash: hash, openedAt: tx.now },
    ...{ proposal: null, tally: null, outcome: null, closedAt: null },
  }
  const seated = seatsOf(round, mode, draw)
  tx.send(insertRounds(tx, [round]))
  tx.send(insertSeats(tx, seated))
  return { round, seats: seated, roundCount: plan.number + 1 }
}

/** Who sits where when a round opens: the leader first, and then the voters. */
export function seatsOf(round: RoundPlan & RoundKey, mode: Mode, draw: StoredDraw): Seat[] {
  const roster = [
    ...(round.leader ? [['proposer', round.leader] as const] : []),
    ...(mode === 'leader_only' ? [] : round.committee.map((member) => ['voter', member] as const)),
  ]
  return roster.map(([role, validator], index) =>
    newSeat({ round, index, role, validator, substitutions: 0 }, draw),
  )
}

type Placement = Pick<Seat, 'index' | 'role' | 'substitutions'> & {
  round: RoundKey
  validator: Hex
}

export function newSeat({ round, ...placement }: Placement, { profiles }: StoredDraw): Seat {
  const profile = profiles.find(({ address }) => address === placement.validator)
  invariant(profile, 'whoever is drawn is in the pool')
  return {
    ...placement,
    ...{
      transactionHash: round.transactionHash,
      round: round.number,
      profile,
      reads: {},
      pins: {},
    },
    ...{ replacedFor: null, fault: null, ballot: null, receipt: null, durationMs: null },
    ...{ inputTokens: 0, outputTokens: 0 },
  }
}
