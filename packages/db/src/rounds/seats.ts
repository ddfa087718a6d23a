import { drawSubstitute, substitutionsMax } from '@assize/consensus'
import type { Ballot, Reads, Receipt } from '@assize/evidence'
import { and, eq, isNull, sql } from 'drizzle-orm'
import { invariant } from '../errors.js'
import { prepared, type Slots } from '../prepared.js'
import { rounds, type Seat, seats } from '../schema/rounds.js'
import type { Reader, StoreTransaction } from '../store.js'
import { type LaneTransaction, lockTransaction } from '../transactions/rows.js'
import { loadDraw, newSeat } from './open.js'
import { isRound, isSeat, isSeatOf, loadRound, loadSeats, type RoundKey } from './rows.js'

export type Cast = { ballot: Ballot; receipt: Receipt | null; reads: Reads; durationMs: number }

/** By seat index. */
export type Casts = ReadonlyMap<number, Cast>

type CastColumns = Record<'ballots' | 'receipts' | 'reads', (string | null)[]> &
  Record<'indexes' | 'durations', number[]>

const updateEmptySeats = prepared((db, slots: Slots<RoundKey & CastColumns>) =>
  db
    .update(seats)
    .set({
      ballot: sql`given.ballot`,
      receipt: sql`given.receipt`,
      reads: sql`given.reads`,
      durationMs: sql`given.duration_ms`,
    })
    .from(
      sql`unnest(${slots.indexes}::int[], ${slots.ballots}::json[], ${slots.receipts}::json[],
        ${slots.reads}::json[], ${slots.durations}::int[])
        as given(index, ballot, receipt, reads, duration_ms)`,
    )
    .where(
      and(
        isSeatOf(slots),
        sql`${seats.index} = given.index`,
        isNull(seats.ballot),
        isNull(seats.replacedFor),
      ),
    )
    .returning({ index: seats.index }),
)

/** The commit: signed ballots, which nobody is shown until their round ends. */
export function commitBallots(
  tx: StoreTransaction,
  { transactionHash, number }: RoundKey,
  casts: Casts,
): void {
  if (casts.size === 0) return
  const all = [...casts.values()]
  const committing = updateEmptySeats(tx, {
    ...{ transactionHash, number, indexes: [...casts.keys()] },
    ballots: all.map(({ ballot }) => JSON.stringify(ballot)),
    receipts: all.map(({ receipt }) => receipt && JSON.stringify(receipt)),
    reads: all.map(({ reads }) => JSON.stringify(reads)),
    durations: all.map(({ durationMs }) => durationMs),
  })
  tx.send(committing.then((rows) => invariant(rows.length === casts.size, 'a seat votes once')))
}

const selectVoters = prepared((db, round: Slots<RoundKey>) =>
  db
    .select({ index: seats.index, ballot: seats.ballot })
    .from(seats)
    .where(and(isSeatOf(round), eq(seats.role, 'voter'), isNull(seats.replacedFor))),
)

/** One entry for each voter who counts. */
export function loadBallots(
  reader: Reader,
  round: RoundKey,
): Promise<Pick<Seat, 'index' | 'ballot'>[]> {
  return selectVoters(reader, round)
}

export type Vacancy = { cause: 'timeout' } | { cause: 'fault'; fault: string }

/**
 * Hands a seat to a validator who has not sat in this round, and returns the new seats: two for a
 * leader, who also votes. With nobody left, or after five changes, the seat stays as it is.
 */
export async function substitute(
  tx: StoreTransaction,
  { hash, recipient }: LaneTransaction,
  seat: Seat,
  vacancy: Vacancy,
): Promise<Seat[]> {
  const { transaction } = await lockTransaction(tx, hash, recipient)
  if (vacancy.cause === 'fault') {
    await tx.sql.update(seats).set({ fault: vacancy.fault }).where(isSeat(seat))
  }
  if (seat.substitutions >= substitutionsMax) return []
  const round = await loadRound(tx, { transactionHash: hash, number: seat.round })
  const everySeat = await loadSeats(tx, round)
  const draw = await loadDraw(tx, transaction)
  const validator = drawSubstitute(
    draw,
    everySeat.map((earlier) => earlier.validator),
  )
  if (!validator) return []

  const isLeader = seat.role === 'proposer'
  const vacated = isLeader ? everySeat.filter((own) => own.validator === seat.validator) : [seat]
  const taken = vacated.map(({ role }, offset) =>
    newSeat(
      {
        round,
        role,
        validator,
        index: everySeat.length + offset,
        substitutions: seat.substitutions + 1,
      },
      draw,
    ),
  )
  for (const old of vacated) {
    await tx.sql.update(seats).set({ replacedFor: vacancy.cause }).where(isSeat(old))
  }
  await tx.sql.insert(seats).values(taken)
  await tx.sql
    .update(rounds)
    .set({
      committee: round.committee.map((member) => (member === seat.validator ? validator : member)),
      leader: isLeader ? validator : round.leader,
    })
    .where(isRound(round))
  return taken
}
