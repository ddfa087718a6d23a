import { and, eq, inArray, isNull, lte, or, sql } from 'drizzle-orm'
import { prepared, preparedUpdate, type Slots } from '../prepared.js'
import { duties, type QueueName } from '../schema/duties.js'
import type { Store } from '../store.js'
import { type Duty, isHeldBy, type Lease, nextCounter, type Wakeup } from './schedule.js'

export const leaseMs = 15_000

export const readyAt = sql`coalesce(${duties.leaseExpiresAt}, ${duties.dueAt})`.mapWith(
  duties.dueAt,
)

type Claim = Duty & { counter: number | null; now: Date; expiresAt: Date }

const claim = prepared((db, { queue, key, counter, now, expiresAt }: Slots<Claim>) => {
  const isLatestWakeup = and(eq(duties.counter, counter), isNull(duties.leaseExpiresAt))
  const isClaimable = or(sql`${readyAt} <= ${now}`, isLatestWakeup)
  return db
    .update(duties)
    .set({
      dueAt: null,
      counter: nextCounter,
      leaseExpiresAt: expiresAt,
      failures: sql`${duties.failures} + (${duties.leaseExpiresAt} is not null)::int`,
    })
    .where(and(eq(duties.queue, queue), eq(duties.key, key), isClaimable))
    .returning({ counter: duties.counter, failures: duties.failures })
})

/**
 * Takes a duty that is due or whose lease has run out, or returns null. The duty's latest wake-up
 * may come a little early, since the queue has its own clock; handlers check the record anyway.
 */
export async function claimDuty(
  store: Store,
  { queue, key, counter }: Duty & { counter?: number },
): Promise<Lease | null> {
  const now = store.now()
  const expiresAt = new Date(+now + leaseMs)
  const [claimed] = await claim(store, { queue, key, counter: counter ?? null, now, expiresAt })
  return claimed ? { queue, key, ...claimed } : null
}

const updateHeld = preparedUpdate(duties, (set, lease: Slots<Lease>) =>
  set.where(isHeldBy(lease)).returning({ key: duties.key }),
)

/** False when another worker has taken the duty. */
export async function renewLease(store: Store, lease: Lease): Promise<boolean> {
  const leaseExpiresAt = new Date(+store.now() + leaseMs)
  return (await updateHeld(store, lease, { leaseExpiresAt })).length > 0
}

type Renewal = { queues: string[]; keys: string[]; counters: number[]; expiresAt: Date }

const updateUnlocked = prepared((db, { queues, keys, counters, expiresAt }: Slots<Renewal>) => {
  const name = sql`${duties.queue}, ${duties.key}`
  const unlocked = db
    .select({ queue: duties.queue, key: duties.key })
    .from(duties)
    .where(
      sql`(${name}, ${duties.counter}) in
        (select * from unnest(${queues}::text[], ${keys}::text[], ${counters}::bigint[]))`,
    )
    .for('update', { skipLocked: true })
  return db
    .update(duties)
    .set({ leaseExpiresAt: expiresAt })
    .where(sql`(${name}) in ${unlocked}`)
    .returning({ counter: duties.counter })
})

/** Gives those that it has renewed. It passes over any whose row is locked, and so cannot deadlock. */
export async function renewLeases(store: Store, leases: readonly Lease[]): Promise<Set<Lease>> {
  const rows = await updateUnlocked(store, {
    queues: leases.map(({ queue }) => queue),
    keys: leases.map(({ key }) => key),
    counters: leases.map(({ counter }) => counter),
    expiresAt: new Date(+store.now() + leaseMs),
  })
  // All duties draw their counters from one sequence.
  const counters = new Set(rows.map(({ counter }) => counter))
  return new Set(leases.filter(({ counter }) => counters.has(counter)))
}

const deleteDone = prepared((db, lease: Slots<Lease>) =>
  db
    .delete(duties)
    .where(and(isHeldBy(lease), isNull(duties.dueAt)))
    .returning({ key: duties.key }),
)

const giveBack = prepared((db, slots: Slots<Lease & { dueAt: Date | null }>) =>
  db
    .update(duties)
    .set({
      dueAt: sql`least(${duties.dueAt}, ${slots.dueAt})`,
      counter: nextCounter,
      leaseExpiresAt: null,
      failures: slots.failures,
    })
    .where(isHeldBy(slots))
    .returning({ counter: duties.counter, dueAt: duties.dueAt }),
)

/**
 * Gives a duty back. It is next due at `dueAt`, or earlier if someone scheduled it meanwhile; with
 * neither, it is done. Releasing a lost lease does nothing.
 */
export async function releaseDuty(
  store: Store,
  lease: Lease,
  { dueAt, failed = false }: { dueAt: Date | null; failed?: boolean },
): Promise<void> {
  if (!dueAt && (await deleteDone(store, lease)).length > 0) return
  await store.transaction(async (tx) => {
    const failures = failed ? lease.failures + 1 : 0
    const [next] = await giveBack(tx, { ...lease, dueAt, failures })
    const { queue, key } = lease
    if (next?.dueAt) tx.wake({ queue, key, counter: next.counter, dueAt: next.dueAt })
  })
}

/** The sweep: duties that are due and hold no live lease, oldest first. */
export function findDueDuties(
  store: Store,
  { queues, limit }: { queues: readonly QueueName[]; limit: number },
): Promise<Wakeup[]> {
  return store.sql
    .select({ queue: duties.queue, key: duties.key, counter: duties.counter, dueAt: readyAt })
    .from(duties)
    .where(and(inArray(duties.queue, [...queues]), lte(readyAt, store.now().toISOString())))
    .orderBy(readyAt)
    .limit(limit)
}
