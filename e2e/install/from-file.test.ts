import { readdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { createTestDatabase } from '@assize/testing/database'
import { beforeAll, describe, expect, test } from 'vitest'
import { runAssize, spawnAssize } from '../_test/command.js'
import {
  install,
  installTimeoutMs,
  listFiles,
  quick,
  root,
  run,
  useScratch,
  withPaidSamples,
} from './_test/install.js'

const scratch = await useScratch()

describe('the package, from the packed file', { timeout: installTimeoutMs }, () => {
  let cwd: string
  beforeAll(async () => {
    await run(root, 'npm', ['pack', '--pack-destination', scratch])
    const [file] = (await readdir(scratch)).filter((name) => name.endsWith('.tgz'))
    cwd = await install(join(scratch, 'file'), [
      '--ignore-scripts',
      join(scratch, file),
      '@types/node@20',
    ])
  }, installTimeoutMs)

  test('holds no test, fixture or path of this machine', async () => {
    const files = await listFiles(cwd)
    const notRunHere = [
      'packages/genvm/python/genlayer/__init__.py',
      'apps/serverless/dist/relayer.js',
      'infra/wrangler.jsonc',
      'infra/alerts.yml',
    ]
    expect(files).toEqual(expect.arrayContaining(notRunHere))
    const unwanted = /_test\/|\.test\.|fixtures|evm\/(Test|Prize)|(^|\/)\.|\.env$|testing\//
    expect(files.filter((path) => unwanted.test(path))).toEqual([])
    for (const path of files) {
      const bytes = await readFile(join(cwd, 'node_modules/assize', path))
      expect(bytes.includes(`${root}/`), path).toBe(false)
    }
  })

  test("pays the samples, and runs the manual's examples", async () => {
    const manual = await readFile(join(root, 'docs/install.md'), 'utf8')
    const [client, genvm] = [...manual.matchAll(/^```ts\n(.*?)^```$/gms)].map(([, code]) => code)
    const mistakes = `
        import { bodyOf, createClient } from 'assize/client'
        import { createGenVm } from 'assize/genvm'
        const { cases } = createClient({ url: '' })
        // @ts-expect-error
        cases.$get({ query: { status: 'no such status' } })
        // @ts-expect-error
        void (await bodyOf(cases.$get({ query: {} }))).items[0]?.noSuchField
        // @ts-expect-error
        createGenVm().execute({})`
    const sources = { 'client.mts': client, 'genvm.mts': genvm, 'mistakes.mts': mistakes }
    for (const [name, code] of Object.entries(sources)) await writeFile(join(cwd, name), code)
    await run(cwd, join(root, 'node_modules/.bin/tsc'), [
      ...['--strict', '--module', 'nodenext', '--target', 'es2023', '--types', 'node'],
      ...Object.keys(sources),
    ])

    expect(await run(cwd, 'node', ['genvm.mjs'], { FORCE_COLOR: '0' })).toContain('value: 42n')
    await withPaidSamples(cwd, async (url) => {
      const output = await run(cwd, 'node', ['client.mjs'], { ASSIZE_URL: url })
      expect(output).toMatch(/^anvil bet 0x[0-9a-f]{64}$/m)
      expect(output).toMatch(/^unauthenticated$/m)
      const connect = `import { connectToChain } from 'assize/escrow'
          console.log(await (await connectToChain('${url}', 'anvil')).readSigners())`
      expect(await run(cwd, 'node', ['--input-type=module', '-e', connect])).toContain('threshold')
    })
  })

  test('runs production without the optional packages, which `dev` asks for', async () => {
    await run(cwd, 'npm', ['install', '--omit=optional', '--ignore-scripts', ...quick])
    const command = [join(cwd, 'node_modules/.bin/assize')]
    const dev = await runAssize(['dev'], { cwd, command })
    expect(dev.code).toBe(1)
    expect(dev.stderr).toMatch(/lacks the embedded Postgres \(.+\) and chains \(.*anvil.*litesvm/)
    expect(dev.stderr).toContain('npm install --include=optional')

    const database = await createTestDatabase({ migrated: false })
    const env = { DATABASE_URL: database.url, ASSIZE_HOST: '127.0.0.1' }
    const options = { cwd, command, env: { ...env, ASSIZE_WORKER_HEALTH: 'on' } }
    expect(await runAssize(['migrate'], options)).toMatchObject({ code: 0 })
    const processes = ['relayer', 'worker'].map((role) => spawnAssize([role], options))
    try {
      for (const process of processes) {
        const [, url] = await process.waitFor(/"url":"([^"]+)"/)
        expect(await (await fetch(`${url}/health`)).json()).toEqual({ status: 'ok' })
      }
    } finally {
      const ends = await Promise.all(processes.map((process) => process.stop()))
      await database.close()
      expect(ends).toMatchObject([{ code: 0 }, { code: 0 }])
    }
  })
})
