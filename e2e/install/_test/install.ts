import { execFile } from 'node:child_process'
import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, expect } from 'vitest'
import { spawnAssize } from '../../_test/command.js'

export const root = resolve(import.meta.dirname, '../../..')
export const installTimeoutMs = 1_200_000
export const quick = ['--prefer-offline', '--no-audit', '--no-fund']

/** A user's shell has nothing of the `npm run` or the Vitest that started us. */
export const shell = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|INIT_CWD|NODE_ENV|VITEST)/.test(name)),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
  // The build of a git install finds that of this checkout, where their inputs are the same.
  TURBO_CACHE_DIR: join(root, '.turbo/cache'),
}

export async function run(cwd, program, args, env = {}) {
  const options = { cwd, env: { ...shell, ...env } }
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`)
  })
  return stdout
}

/** Gives an empty folder for the file's tests. Its mode is 0700, as is root's home. */
export async function useScratch() {
  const scratch = await mkdtemp(join(tmpdir(), 'assize install-'))
  afterAll(() => rm(scratch, { recursive: true, force: true }))
  return scratch
}

export async function install(cwd, args) {
  await mkdir(cwd)
  await run(cwd, 'npm', ['install', '--prefix', '.', ...quick, ...args])
  return cwd
}

export async function withPaidSamples(cwd, use = async (_url) => {}) {
  const env = { PATH: shell.PATH, npm_config_yes: 'false', ASSIZE_FINALITY_WINDOW_SECONDS: '1' }
  const dev = spawnAssize(['dev'], { cwd, env, command: ['npx', 'assize'] })
  const [, url] = await dev.waitFor(/JSON-RPC +(\S+)\/api/)
  try {
    await dev.waitFor(/The samples are paid|did not finish/)
    expect(dev.output()).not.toMatch(/^(warn|error):/m)
    const { items } = await (await fetch(`${url}/api/v1/cases?status=settled`)).json()
    expect(items.map(({ chainId }) => chainId).sort()).toEqual(['anvil', 'solana-local'])
    const [, script] = /<script [^>]*src="([^"]+)"/.exec(await (await fetch(url)).text())
    expect((await fetch(new URL(script, url))).status).toBe(200)
    await use(url)
  } finally {
    await dev.pressCtrlC()
  }
}

export async function listFiles(cwd) {
  const folder = join(cwd, 'node_modules/assize')
  return (await readdir(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name).slice(folder.length + 1))
    .filter((path) => !path.startsWith('node_modules/'))
}
