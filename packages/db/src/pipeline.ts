/** A round trip to Postgres costs both sides more than a prepared statement does, so these save some. */
import type pg from 'pg'

type Query = (config: pg.QueryConfig, values?: unknown[]) => Promise<unknown>

/** Statements that are ready together leave in one packet. The driver corks each one by itself. */
export function gatherWrites(client: pg.PoolClient): void {
  const { stream } = client.connection
  const uncork = stream.uncork.bind(stream)
  stream.uncork = () => process.nextTick(uncork)
}

/**
 * A client on which `begin` returns at once, so that a transaction's first reads leave with it. Any
 * other statement waits for its answer: had `begin` failed, a write would be committed by itself.
 */
export function withEagerBegin(client: pg.PoolClient): pg.PoolClient {
  const { stream } = client.connection
  /** Null while no `begin` is unanswered. */
  let held: (() => void)[] | null = null
  let failure: Error | undefined

  const send: Query = (config, values) =>
    failure ? Promise.reject(failure) : client.query(config, values)

  async function begin(config: pg.QueryConfig): Promise<void> {
    const waiting: (() => void)[] = []
    held = waiting
    // The driver corks only statements with parameters. `gatherWrites` puts off the uncorking.
    stream.cork()
    stream.uncork()
    await send(config).catch((error: Error) => {
      failure = error
    })
    held = null
    for (const release of waiting) release()
  }

  const query: Query = async (config, values) => {
    if (config.text.startsWith('begin')) return void begin(config)
    const waiting = held
    if (!waiting || (waiting.length === 0 && config.text.startsWith('select '))) {
      return send(config, values)
    }
    return new Promise((resolve) => waiting.push(() => resolve(send(config, values))))
  }
  // Drizzle uses nothing else of a client.
  return { query } as pg.PoolClient
}
