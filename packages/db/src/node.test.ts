import { execFileSync } from 'node:child_process'
import { createTestDatabase } from '@assize/testing/database'
import { sql } from 'drizzle-orm'
import { expect, onTestFinished, test } from 'vitest'
import { checkSchema, connect, migrate } from './node.js'
import type { Reader, Store } from './store.js'

async function backendOf(reader: Reader) {
  return (await reader.sql.execute(sql`select pg_backend_pid() as pid`)).rows[0].pid
}

/** Blocks this process meanwhile, so that it hears of the end no sooner than a frozen one would. */
function endBackend(url: string, pid: unknown) {
  const script = `
    const client = new (require('pg').Client)(process.argv[1])
    client.connect()
      .then(() => client.query('select pg_terminate_backend(${pid}, 60000)'))
      .then(() => client.end())`
  execFileSync(process.execPath, ['-e', script, url], { cwd: import.meta.dirname })
}

async function connectOnce() {
  const database = await createTestDatabase()
  onTestFinished(database.close)
  return { url: database.url, ...connect({ url: database.url, connectionsMax: 1 }) }
}

test.each(['transaction', 'snapshot'] satisfies (keyof Store)[])(
  'a connection that is dead at the start of a %s is replaced',
  async (kind) => {
    const { url, store, close } = await connectOnce()
    const pid = await backendOf(store)
    endBackend(url, pid)
    await expect(store[kind](backendOf)).rejects.toThrow()
    expect(await store[kind](backendOf)).not.toBe(pid)
    await close()
  },
)

test('a refused transaction keeps its connection', async () => {
  const { store, close } = await connectOnce()
  const pid = await store.transaction(backendOf)
  await expect(store.transaction(() => Promise.reject(new Error('No.')))).rejects.toThrow('No.')
  expect(await store.transaction(backendOf)).toBe(pid)
  await close()
})

test('nothing is written by a transaction that Postgres refused to begin', async () => {
  const { store, close } = await connectOnce()
  await store.sql.execute(sql`create table marks (mark int)`)
  const writing = store.sql.transaction(
    (tx) => Promise.all([tx.execute(sql`select 1`), tx.execute(sql`insert into marks values (1)`)]),
    { isolationLevel: 'unheard of' },
  )
  await expect(writing).rejects.toMatchObject({ cause: { code: '42601' } })
  expect((await store.sql.execute(sql`select from marks`)).rowCount).toBe(0)
  await close()
})

test('a deadlock is retried whether its statement is awaited or sent', async () => {
  const { store, close } = await connectOnce()
  await store.sql.execute(sql`create table marks (mark int)`)
  const mark = (tx) => tx.sql.execute(sql`insert into marks values (1)`).execute()
  const deadlock = (tx) =>
    tx.sql.execute(sql`do $$ begin raise deadlock_detected; end $$`).execute()
  for (const failOnce of [
    (tx) => Promise.all([deadlock(tx), tx.send(mark(tx))]),
    (tx) => Promise.all([tx.send(deadlock(tx)), mark(tx)]),
  ]) {
    let tries = 0
    await store.transaction(async (tx) => {
      tx.send(mark(tx))
      if (++tries === 1) await failOnce(tx)
    })
    expect(tries).toBe(2)
  }
  expect((await store.sql.execute(sql`select from marks`)).rowCount).toBe(2)
  await close()
})

test('a migration that fails leaves nothing, and of several at once only one is applied', async () => {
  const { url, query, close } = await createTestDatabase({ migrated: false })
  onTestFinished(close)
  const tables = () => query("select tablename from pg_tables where schemaname = 'public'")
  await query('create table workers ()')
  await expect(migrate(url)).rejects.toThrow('workers')
  expect([await tables(), await checkSchema(url)]).toEqual([[{ tablename: 'workers' }], 'behind'])

  await query('drop table workers')
  await Promise.all([migrate(url), migrate(url), migrate(url)])
  await migrate(url)
  const applied = await query('select hash from drizzle.__drizzle_migrations')
  expect(new Set(applied.map(({ hash }) => hash)).size).toBe(applied.length)
  expect(await checkSchema(url)).toBe('current')
})
