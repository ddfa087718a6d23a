import { and, eq, type SQL, sql } from 'drizzle-orm'
import { LeaseLostError } from '../errors.js'
import { prepared, preparedInsert, type Slots } from '../prepared.js'
import { duties, type QueueName } from '../schema/duties.js'
import type { Reader, StoreTransaction } from '../store.js'

export type Duty = { queue: QueueName; key: string }

/** What a job carries. Its id is made of the key and the counter. */
export type Wakeup = Duty & { counter: number; dueAt: Date }

/** `failures` counts the runs in a row, before this one, that threw or died. */
export type Lease = Duty & { counter: number; failures: number }

export const nextCounter = sql`nextval('duties_counter_seq')`

export function isHeldBy({ queue, key, counter }: Slots<Lease>): SQL | undefined {
  return and(eq(duties.queue, queue), eq(duties.key, key), eq(duties.counter, counter))
}

const lockHeld = prepared((db, lease: Slots<Lease>) =>
  db.select({ key: duties.key }).from(duties).where(isHeldBy(lease)).for('share'),
)

/** Holds the duty's row until the commit, so that nobody can claim it in between. */
export async function fence(reader: Reader, lease: Lease): Promise<void> {
  if ((await lockHeld(reader, lease)).length > 0) return
  throw new LeaseLostError(`The lease on ${lease.queue} ${lease.key} is lost.`)
}

const bringForward = preparedInsert(duties, (insert) =>
  insert
    .onConflictDoUpdate({
      target: [duties.queue, duties.key],
      set: {
        dueAt: sql`excluded.due_at`,
        counter: sql`case when ${duties.leaseExpiresAt} is null then excluded.counter else ${duties.counter} end`,
      },
      setWhere: sql`${duties.dueAt} is null or ${duties.dueAt} > excluded.due_at`,
    })
    .returning({ counter: duties.counter, leaseExpiresAt: duties.leaseExpiresAt }),
)

export async function writeDuties(
  tx: StoreTransaction,
  scheduled: readonly (Duty & { dueAt: Date })[],
): Promise<void> {
  const name = ({ queue, key }: Duty): string => `${queue} ${key}`
  const latestFirst = scheduled.toSorted((left, right) => +right.dueAt - +left.dueAt)
  const earliest = [...new Map(latestFirst.map((duty) => [name(duty), duty])).values()]
  // In one order everywhere, so that two commits never wait for each other's rows.
  earliest.sort((left, right) => (name(left) < name(right) ? -1 : 1))
  await Promise.all(
    earliest.map(async (duty) => {
      const [changed] = await bringForward(tx, duty)
      // Whoever holds a lease sends the wake-up on releasing it.
      if (changed && !changed.leaseExpiresAt) tx.wake({ ...duty, counter: changed.counter })
    }),
  )
}
