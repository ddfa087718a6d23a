import type { NodePgQueryResultHKT } from 'drizzle-orm/node-postgres'
import type { PgDatabase } from 'drizzle-orm/pg-core'
import { type Duty, fence, type Lease, type Wakeup, writeDuties } from './duties/schedule.js'
import { type NewEvent, writeEvents } from './events/write.js'

export type Sql = PgDatabase<NodePgQueryResultHKT>

/** Column names are the schema's keys in snake case. */
export const drizzleOptions = { casing: 'snake_case' } as const

/** Enough to read: a store, a snapshot or a transaction. */
export type Reader = { readonly sql: Sql }

export type StoreTransaction = Reader & {
  /** One time for the whole transaction. */
  readonly now: Date
  /** Makes a duty due no later than `dueAt` (now by default). Workers hear of it after the commit. */
  schedule(duty: Duty & { dueAt?: Date }): void
  /** Adds to the event log, in this commit. */
  emit(event: NewEvent): void
  /**
   * For a write whose result nothing waits for, so that it shares a round trip with the next query.
   * Statements still run in order, and the commit is refused if this one fails.
   */
  send(write: Promise<unknown>): void
  /** For the duty queries, which write their own rows. */
  wake(wakeup: Wakeup): void
}

export type Store = Reader & {
  now(): Date
  /**
   * One short database transaction. `work` may run again after a deadlock, so it must do nothing
   * but query. With a lease, the commit is refused once another worker holds that duty.
   */
  transaction<T>(
    work: (tx: StoreTransaction) => Promise<T>,
    options?: { lease?: Lease },
  ): Promise<T>
  /** Several reads that all see the same moment. */
  snapshot<T>(read: (reader: Reader) => Promise<T>): Promise<T>
}

export type StoreOptions = {
  now?: () => Date
  /** Called after each commit. If it fails the commit still stands, and the sweep finds the work. */
  onWakeups?: (wakeups: Wakeup[]) => void | Promise<void>
  /** Called for each event after its commit, for the log. */
  onEvent?: (event: NewEvent) => void
}

const deadlockDetected = '40P01'
const inFailedTransaction = '25P02'
const deadlockRetriesMax = 5

export function createStore(sql: Sql, options: StoreOptions = {}): Store {
  const { now = () => new Date(), onWakeups, onEvent } = options

  function attempt<T>(
    work: (tx: StoreTransaction) => Promise<T>,
    lease: Lease | undefined,
  ): Promise<[T, Wakeup[], NewEvent[]]> {
    return sql.transaction(async (session) => {
      const scheduled: (Duty & { dueAt: Date })[] = []
      const wakeups: Wakeup[] = []
      const emitted: NewEvent[] = []
      const sent: Promise<unknown>[] = []
      const failures: unknown[] = []
      const tx: StoreTransaction = {
        sql: session,
        now: now(),
        schedule: ({ queue, key, dueAt = tx.now }) => scheduled.push({ queue, key, dueAt }),
        emit: (event) => emitted.push(event),
        send: (write) => sent.push(write.catch((error: unknown) => failures.push(error))),
        wake: (wakeup) => wakeups.push(wakeup),
      }
      const [outcome] = await Promise.allSettled([
        work(tx).then(async (value) => {
          const announcing = writeEvents(tx, emitted)
          tx.send(announcing)
          // Duty rows are locked last, after whatever `work` locks, so that the two never cross.
          if (lease) tx.send(fence(tx, lease))
          await Promise.all([announcing, writeDuties(tx, scheduled.splice(0))])
          // The events' webhooks have scheduled these, and their queue is the last in that order.
          await writeDuties(tx, scheduled)
          return value
        }),
      ])
      await Promise.all(sent)
      if (outcome.status === 'rejected') throw firstCause([...failures, outcome.reason])
      if (failures.length > 0) throw firstCause(failures)
      return [outcome.value, wakeups, emitted]
    })
  }

  return {
    sql,
    now,
    snapshot: (read) =>
      sql.transaction((session) => read({ sql: session }), {
        isolationLevel: 'repeatable read',
        accessMode: 'read only',
      }),
    async transaction(work, { lease } = {}) {
      for (let retries = 0; ; retries++) {
        try {
          const [value, wakeups, emitted] = await attempt(work, lease)
          for (const event of emitted) onEvent?.(event)
          if (wakeups.length > 0) await announce(wakeups, onWakeups)
          return value
        } catch (error) {
          if (postgresCode(error) === deadlockDetected && retries < deadlockRetriesMax) continue
          // A stale worker may trip over newer rows first. The lost lease is then the real cause.
          if (lease) await fence({ sql }, lease)
          throw error
        }
      }
    },
  }
}

/** Once a statement has failed, Postgres refuses all that follow without saying why. */
function firstCause(errors: readonly unknown[]): unknown {
  return errors.find((error) => postgresCode(error) !== inFailedTransaction) ?? errors[0]
}

async function announce(wakeups: Wakeup[], onWakeups: StoreOptions['onWakeups']): Promise<void> {
  try {
    await onWakeups?.(wakeups)
  } catch {
    // The duties are stored, so a failed enqueue only delays them until the next sweep.
  }
}

/** The SQLSTATE behind an error, which Drizzle keeps in the cause. */
export function postgresCode(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined
  if ('severity' in error && 'code' in error) return String(error.code)
  return postgresCode(error.cause)
}
