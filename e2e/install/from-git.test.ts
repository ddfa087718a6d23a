import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, test } from 'vitest'
import {
  install,
  installTimeoutMs,
  listFiles,
  root,
  run,
  useScratch,
  withPaidSamples,
} from './_test/install.js'

const scratch = await useScratch()

describe('the package, from a git URL', { timeout: installTimeoutMs }, () => {
  test('is built, types included, and pays the samples', async () => {
    const commit = (await run(root, 'git', ['rev-parse', 'HEAD'])).trim()
    const cwd = await install(join(scratch, 'git'), [`git+${pathToFileURL(root)}#${commit}`])
    expect(await listFiles(cwd)).toContain('dist/types/apps/cli/src/library/client.d.ts')
    await withPaidSamples(cwd)
  })
})
