import { fileURLToPath } from 'node:url'
import { readMigrationFiles } from 'drizzle-orm/migrator'
import { drizzle } from 'drizzle-orm/node-postgres'
import { migrate as applyMigrations } from 'drizzle-orm/node-postgres/migrator'
import pg from 'pg'
import { gatherWrites, withEagerBegin } from './pipeline.js'
import {
  idleInTransactionMsMax,
  ignoreDroppedConnection,
  poolTimeouts,
  transactionsOn,
} from './pooled.js'
import { compareSchema, type SchemaState } from './schema-version.js'
import { createStore, drizzleOptions, type Sql, type Store, type StoreOptions } from './store.js'

export type Connection = { store: Store; close(): Promise<void> }

export type ConnectOptions = StoreOptions & { url: string; connectionsMax?: number }

const migrationsFolder = fileURLToPath(new URL('../../../drizzle', import.meta.url))

/** A pool that outlives dropped connections: the query fails, and the next one reconnects. */
export function connect({ url, connectionsMax = 10, ...options }: ConnectOptions): Connection {
  const pool = new pg.Pool({
    connectionString: url,
    max: connectionsMax,
    ...poolTimeouts,
    keepAlive: true,
    pipeline: true,
    idle_in_transaction_session_timeout: idleInTransactionMsMax,
  })
  pool.on('error', ignoreDroppedConnection)
  pool.on('connect', (client) => gatherWrites(client.on('error', ignoreDroppedConnection)))
  const sql: Sql = drizzle(pool, drizzleOptions)
  sql.transaction = transactionsOn(
    () => pool.connect(),
    (client) => drizzle({ client: withEagerBegin(client), ...drizzleOptions }),
  )
  return { store: createStore(sql, options), close: () => pool.end() }
}

/** Safe to run twice, or from two places at once. */
export function migrate(url: string): Promise<void> {
  return withClient(url, async (client) => {
    await client.query("select pg_advisory_lock(hashtext('assize migrate'))")
    await applyMigrations(drizzle(client), { migrationsFolder })
  })
}

export async function checkSchema(url: string): Promise<SchemaState> {
  const expected = readMigrationFiles({ migrationsFolder }).at(-1)?.folderMillis ?? 0
  return withClient(url, (client) => compareSchema({ sql: drizzle(client) }, expected))
}

async function withClient<T>(url: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 30_000 })
  client.on('error', ignoreDroppedConnection)
  await client.connect()
  try {
    return await use(client)
  } finally {
    await client.end()
  }
}
