// `npm run bench`. docs/performance.md gives the method of each row.
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { inspect, parseArgs } from 'node:util'
import { startPostgres } from '@assize/localnet/postgres'
import { describeFinding, describeMachine, formatTables, type Outcome } from './harness/report.js'
import {
  type Backend,
  backends,
  type Finding,
  type Row,
  type Run,
  Unavailable,
} from './harness/row.js'
import { watchStolenTime } from './harness/usage.js'
import { rows } from './rows/index.js'

type Options = {
  names: string[]
  chosen: Backend[]
  quick: boolean
  profileDir: string | undefined
}

const usage = `npm run bench -- [ROW…] [--backend ${backends.join('|')}] [--quick] [--profile FOLDER]
Rows: ${Object.keys(rows).join(', ')}`

/** Above this, a row's figures say more of the machine than of Assize. */
const stolenShareMax = 0.05

const options = readOptions()
const cleanUps: (() => unknown)[] = []
const outcomes: Outcome[] = []
const remarks = options.quick ? ['These are the --quick sizes, for which no target was set.'] : []

const scratchDir = await mkdtemp(join(tmpdir(), 'assize-bench-'))
const postgres = await startPostgres({ dataDir: scratchDir, durable: true })
const clusterFile = (name: string): Promise<string> =>
  readFile(join(scratchDir, 'postgres', name), 'utf8')
const pid = Number.parseInt(await clusterFile('postmaster.pid'), 10)
const machine = describeMachine((await clusterFile('PG_VERSION')).trim())
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => finish(130))

for (const [name, row] of Object.entries(rows)) {
  if (!options.names.includes(name)) continue
  for (const backend of options.chosen) {
    if (backend === 'postgres' || row.usesQueue) await runRow(name, row, backend)
  }
}
console.log(['', formatTables(outcomes), machine, ...remarks].join('\n\n'))
await finish(process.exitCode)

async function runRow(name: string, row: Row, backend: Backend): Promise<void> {
  console.error(`${name} on ${backend}`)
  const run: Run = {
    ...{ backend, scratchDir, postgres: { ...postgres, pid }, profileDir: options.profileDir },
    size: (full, quick) => (options.quick ? quick : full),
    defer: (cleanUp) => void cleanUps.push(cleanUp),
  }
  const stolenShare = watchStolenTime()
  const findings = await row.measure(run).catch((error: unknown): Finding[] => {
    if (error instanceof Unavailable) {
      remarks.push(`Skipped ${name} on ${backend}: ${error.message}.`)
      return []
    }
    console.error(inspect(error))
    remarks.push(`**${name} on ${backend} failed**, and has no figures.`)
    process.exitCode = 1
    return []
  })
  for (const finding of findings) {
    console.error(`  ${finding.work}: ${describeFinding(finding)}`)
    outcomes.push({ backend, finding })
  }
  const stolen = stolenShare()
  if (stolen > stolenShareMax) {
    const percent = Math.round(100 * stolen)
    remarks.push(`Other virtual machines took ${percent}% of the time in ${name} on ${backend}.`)
  }
  await endRow()
}

async function endRow(): Promise<void> {
  while (cleanUps.length > 0) await Promise.resolve(cleanUps.pop()?.()).catch(console.error)
}

async function finish(code: typeof process.exitCode): Promise<never> {
  await endRow()
  await postgres.stop()
  await rm(scratchDir, { recursive: true, force: true })
  process.exit(code)
}

function readOptions(): Options {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        backend: { type: 'string' },
        quick: { type: 'boolean' },
        profile: { type: 'string' },
      },
    })
    const unknown = positionals.find((name) => !Object.hasOwn(rows, name))
    if (unknown) throw new Error(`There is no row ${unknown}.`)
    const chosen = backends.filter((backend) => backend === (values.backend ?? backend))
    if (chosen.length === 0) throw new Error(`There is no backend ${values.backend}.`)
    return {
      names: positionals.length > 0 ? positionals : Object.keys(rows),
      chosen,
      quick: values.quick ?? false,
      profileDir: values.profile && resolve(values.profile),
    }
  } catch (error) {
    console.error(`${error instanceof Error ? error.message : error}\n${usage}`)
    process.exit(2)
  }
}
