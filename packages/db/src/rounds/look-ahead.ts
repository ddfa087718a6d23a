import { planExecution } from '@assize/consensus'
import { and, eq, gt, notExists, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import { prepared, type Slots } from '../prepared.js'
import { isOneOf } from '../schema/columns.js'
import { lookAheads } from '../schema/look-ahead.js'
import type { Seat } from '../schema/rounds.js'
import { lanes } from '../schema/state.js'
import { transactions } from '../schema/transactions.js'
import type { Reader, Store } from '../store.js'
import { isInLane, type LaneTransaction } from '../transactions/rows.js'
import { loadPool } from '../validators/pool.js'
import { loadDraw, seatsOf } from './open.js'

/** A queued transaction, and the seats that its next round will have unless the pool changes. */
export type Forecast = { transaction: LaneTransaction; seats: Seat[] }

export type EarlyCalls = Pick<typeof lookAheads.$inferSelect, 'usedCalls' | 'wastedCalls'>

/** The queued transactions of a lane after a position, in order. None while the lane is paused. */
export async function forecastRounds(
  store: Store,
  { address, after, limit }: { address: Hex; after: number; limit: number },
): Promise<Forecast[]> {
  const pause = store.sql
    .select({ address: lookAheads.address })
    .from(lookAheads)
    .where(and(eq(lookAheads.address, address), gt(lookAheads.pausedUntil, store.now())))
  const queued = await store.sql
    .select()
    .from(transactions)
    .where(
      and(
        eq(transactions.recipient, address),
        gt(transactions.position, after),
        isOneOf(transactions.status, ['PENDING']),
        notExists(pause),
      ),
    )
    .orderBy(transactions.position)
    .limit(limit)
  const pool = queued.length > 0 ? await loadPool(store) : []
  const forecasts: Forecast[] = []
  for (const transaction of queued.filter(isInLane)) {
    const draw = await loadDraw(store, transaction, pool)
    const plan = planExecution(draw, transaction.committeeSize)
    const round = plan && { ...plan, transactionHash: transaction.hash }
    forecasts.push({ transaction, seats: round ? seatsOf(round, transaction.mode, draw) : [] })
  }
  return forecasts
}

const selectLastPositions = prepared((db, { addresses }: Slots<{ addresses: Hex[] }>) =>
  db
    .select({ address: lanes.address, lastPosition: lanes.lastPosition })
    .from(lanes)
    .where(
      and(sql`${lanes.address} = any(${addresses})`, gt(lanes.lastPosition, lanes.startedPosition)),
    ),
)

/** How far each of these lanes has been filled. One with nothing queued is left out. */
export async function readLastPositions(
  reader: Reader,
  addresses: Hex[],
): Promise<Map<Hex, number>> {
  const rows = await selectLastPositions(reader, { addresses })
  return new Map(rows.map(({ address, lastPosition }) => [address, lastPosition]))
}

/** Adds to a contract's counts, and pauses looking ahead on it if a time is given. */
export async function recordLookAhead(
  { sql: db }: Store,
  record: typeof lookAheads.$inferSelect,
): Promise<void> {
  await db
    .insert(lookAheads)
    .values(record)
    .onConflictDoUpdate({
      target: lookAheads.address,
      set: {
        usedCalls: sql`${lookAheads.usedCalls} + excluded.used_calls`,
        wastedCalls: sql`${lookAheads.wastedCalls} + excluded.wasted_calls`,
        pausedUntil: sql`greatest(${lookAheads.pausedUntil}, excluded.paused_until)`,
      },
    })
}

export async function sumEarlyCalls(reader: Reader): Promise<EarlyCalls> {
  const [sums] = await reader.sql
    .select({
      usedCalls: sql`coalesce(sum(${lookAheads.usedCalls}), 0)`.mapWith(Number),
      wastedCalls: sql`coalesce(sum(${lookAheads.wastedCalls}), 0)`.mapWith(Number),
    })
    .from(lookAheads)
  return sums ?? { usedCalls: 0, wastedCalls: 0 }
}
