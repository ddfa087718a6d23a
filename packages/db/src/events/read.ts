import { and, eq, gt, inArray, isNotNull, isNull, lte, max, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import { prepared } from '../prepared.js'
import { type EventRow, type EventType, events } from '../schema/events.js'
import type { Store } from '../store.js'

export type NumberedEvent = Omit<EventRow, 'sequence' | 'position'> & { position: number }

export type EventPage = { events: NumberedEvent[]; cursor: number }

export type EventFilter = {
  types?: readonly EventType[] | undefined
  caseId?: string | undefined
  transactionHash?: Hex | undefined
}

const batchMax = 5000

const selectHead = prepared((db) => {
  const firstUnnumbered = db
    .select({ sequence: events.sequence })
    .from(events)
    .where(isNull(events.position))
    .orderBy(events.sequence)
    .limit(1)
  return db
    .select({
      head: max(events.position),
      isWaiting: sql<boolean>`(${firstUnnumbered}) is not null`,
    })
    .from(events)
    .where(isNotNull(events.position))
})

/**
 * Gives each committed event its position, and returns the highest.
 *
 * A sequence cannot serve as a cursor: a lower number may commit after a reader has passed it.
 * Positions are handed out afterwards, to rows that are already visible, so no later one can be
 * lower. Only readers take this lock, and no writer ever waits for it.
 */
export async function numberEvents(store: Store): Promise<number> {
  for (;;) {
    const [state] = await selectHead(store, {})
    if (!state?.isWaiting) return state?.head ?? 0
    const results: unknown = await store.sql.execute(numberBatch)
    const [, { rowCount }, { rows }] = results as NumberingResults
    if (rowCount < batchMax) return Number(rows[0].head)
  }
}

const highest = 'select coalesce(max(position), 0) as head from events where position is not null'

// Sent together, they are one transaction. Each statement sees all that was committed before it, and
// so what the last holder of the lock has numbered.
const numberBatch = `
  select pg_advisory_xact_lock(hashtext('assize events'));
  update events set position = batch.position
  from (
    select sequence, row_number() over (order by sequence) + (${highest}) as position
    from (select sequence from events where position is null order by sequence limit ${batchMax}) waiting
  ) batch
  where events.sequence = batch.sequence;
  ${highest}`

type NumberingResults = [unknown, { rowCount: number }, { rows: [{ head: string }] }]

/** Events in commit order. Asking again from `cursor` misses none and repeats none. */
export async function readEvents(
  store: Store,
  { after, limit, types, caseId, transactionHash }: EventFilter & { after: number; limit: number },
): Promise<EventPage> {
  const head = await numberEvents(store)
  if (after >= head) return { events: [], cursor: head }
  const rows = await store.sql
    .select()
    .from(events)
    .where(
      and(
        gt(events.position, after),
        lte(events.position, head),
        types && inArray(events.type, [...types]),
        caseId === undefined ? undefined : eq(events.caseId, caseId),
        transactionHash && eq(events.transactionHash, transactionHash),
      ),
    )
    .orderBy(events.position)
    .limit(limit)
  const found = rows.flatMap(({ sequence: _sequence, position, ...event }) =>
    position === null ? [] : { ...event, position },
  )
  return { events: found, cursor: found[limit - 1]?.position ?? head }
}
