import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { install, MemoryWorld, scriptedOracle, sharedVm } from '../_test/harness.js'
import { deployProbe, type Probe } from '../_test/probe.js'
import { assemble } from '../_test/wat.js'
import { createGenVm } from '../create-genvm.js'
import { InfrastructureFault } from '../fault.js'
import type { World } from '../world.js'
import { confinementFlags } from './spawn-sandbox.js'

const vm = sharedVm()
let probe: Probe
beforeAll(async () => {
  probe = await deployProbe(vm)
})

const patient = { timeout: 60_000 }
const sandboxPid = () => vm.processIds()[0] ?? expect.unreachable()
const prompt = 'return gl.vm.run_nondet_unsafe(lambda: gl.nondet.exec_prompt("hi"), lambda _: True)'
const scan = 'return [host.storage_read(SLOT, n * 1024, 1) for n in range(3)]'

function gate() {
  let open = () => {}
  const opened = new Promise<void>((resolve) => {
    open = resolve
  })
  return { open, opened }
}

/** A world whose reads during the run, after the one ahead of it, wait for `beforeRead`. */
function slowWorld(beforeRead: () => Promise<void>) {
  const world = new MemoryWorld()
  const readPages = world.readPages.bind(world)
  const slow: World['readPages'] = async (state, keys) => {
    if (world.pageReads.length > 0) await beforeRead()
    return readPages(state, keys)
  }
  return Object.assign(world, { readPages: slow })
}

function isRunning(pid: number) {
  try {
    process.kill(pid, 0)
    // In a container with no init process, a dead orphan lingers as a zombie.
    return (
      process.platform !== 'linux' || !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z')
    )
  } catch {
    return false
  }
}

test('one process serves many executions that all wait for their models', async () => {
  const everyoneAsked = gate()
  const oracle = scriptedOracle(async () => {
    const number = oracle.calls.length
    if (number === 50) everyoneAsked.open()
    await everyoneAsked.opened
    return `answer ${number}`
  })
  const receipts = await Promise.all(
    Array.from({ length: 50 }, () => probe.run(prompt, { oracle })),
  )
  expect(new Set(receipts.map(({ value }) => value)).size).toBe(50)
  expect(vm.processIds()).toHaveLength(1)
})

test('a stalled World holds up no one else, is asked nothing twice, and changes no fuel', async () => {
  const [reached, released] = [gate(), gate()]
  const world = slowWorld(() => {
    reached.open()
    return released.opened
  })
  const stalled = probe.run(scan, { world })
  await reached.opened
  const unhindered = await probe.run(scan)
  released.open()
  expect(await stalled).toEqual(unhindered)
  expect(world.pageReads.map(({ keys }) => keys.length)).toEqual([3, 1, 1, 1])
})

test('an execution rejects with what its World threw, or with the reason of its signal', async () => {
  const outage = new Error('database down')
  await expect(probe.run(scan, { world: slowWorld(() => Promise.reject(outage)) })).rejects.toBe(
    outage,
  )

  const controller = new AbortController()
  const world = slowWorld(() => new Promise(() => controller.abort('deadline')))
  await expect(probe.run(scan, { world, signal: controller.signal })).rejects.toBe('deadline')
  expect((await probe.run('return 1')).value).toBe(1n)
})

test('a message that no contract could read is a fault that is not worth retrying', async () => {
  const failing = probe.run('pass', { message: { datetime: '2026-03-04 05:06' } })
  await expect(failing).rejects.toMatchObject({ name: 'InfrastructureFault', retryable: false })
})

test('a process that dies during a run is replaced, and the run repeated', async () => {
  const expected = await probe.run(scan)
  const victim = sandboxPid()
  const world = slowWorld(async () => {
    if (world.pageReads.length === 1) process.kill(victim, 'SIGKILL')
  })
  expect(await probe.run(scan, { world })).toEqual(expected)
  expect(sandboxPid()).not.toBe(victim)
  expect(world.pageReads).toHaveLength(4)
})

describe('runs of one group', () => {
  const together = (...runs) => {
    const group = {}
    return runs.map(([body, options]) => probe.run(body, { group, commit: false, ...options }))
  }

  test('give what each gives alone, however long they take, and leave each other nothing', async () => {
    const leaveMark = 'shared.append(1); self.count += 1; return [len(shared), self.count]'
    const bodies = [leaveMark, scan, 'return sum(range(2_000_000))', leaveMark, 'return 1 // 0']
    const alone = []
    for (const body of bodies) alone.push(await probe.run(body, { commit: false }))
    const runs = [...bodies, ...bodies].map((body) => [body])
    expect(await Promise.all(together(...runs))).toEqual([...alone, ...alone])
  })

  test('do not wait for one whose World has stalled', async () => {
    const released = gate()
    const world = slowWorld(() => released.opened)
    const [before, stalled, after] = together(
      ['return 1', { world: new MemoryWorld() }],
      [scan, { world }],
      ['return 3', { world: new MemoryWorld() }],
    )
    expect([(await before).value, (await after).value]).toEqual([1n, 3n])
    released.open()
    expect((await stalled).value).toHaveLength(3)
  })

  test('do not fail for one that ends every process', async () => {
    const world = slowWorld(async () => void process.kill(sandboxPid(), 'SIGKILL'))
    const settled = await Promise.allSettled(
      together(
        ['return 1', { world: new MemoryWorld() }],
        [scan, { world }],
        ['return 3', { world: new MemoryWorld() }],
      ),
    )
    expect(settled.map((run) => run.value?.value ?? run.reason.name)).toEqual([
      1n,
      'SandboxCrash',
      3n,
    ])
  })
})

test('likely pages are fetched in one go, and change nothing', async () => {
  const [asked, told] = [new MemoryWorld(), new MemoryWorld()]
  const expected = await probe.run(scan, { world: asked })
  const likelyPages = asked.pageReads.flatMap(({ keys }) => keys)
  expect(await probe.run(scan, { world: told, likelyPages })).toEqual(expected)
  expect(told.pageReads.map(({ keys }) => keys)).toEqual([likelyPages])
})

test('the watchdog kills a process that hangs, and the next call succeeds', async () => {
  const victim = sandboxPid()
  process.kill(victim, 'SIGSTOP')
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  try {
    const hung = expect(probe.run('return 1')).rejects.toThrow('watchdog')
    while (vi.getTimerCount() === 0) await new Promise(setImmediate)
    vi.runAllTimers()
    await hung
  } finally {
    vi.useRealTimers()
  }
  await expect.poll(() => isRunning(victim), patient).toBe(false)
  expect((await probe.run('return 1')).value).toBe(1n)
})

test('a pool grows under load, and closing it ends its processes and runs', async () => {
  const pool = createGenVm({ processes: 2 })
  onTestFinished(() => pool.close())
  const spinner = install(
    pool,
    assemble('(module (memory 1) (func (export "_start") (loop (br 0))))'),
  )
  const runs = Promise.allSettled([1, 2, 3].map(() => spinner.call(null)))
  await expect.poll(() => pool.processIds(), { ...patient, interval: 1 }).toHaveLength(2)
  const pids = pool.processIds()
  await pool.close()
  expect(await runs).toEqual(
    new Array(3).fill({ status: 'rejected', reason: expect.any(InfrastructureFault) }),
  )
  expect(pids.filter(isRunning)).toEqual([])
})

describe('a sandbox process', () => {
  test.runIf(process.platform === 'linux')('has an empty environment', () => {
    expect(readFileSync(`/proc/${sandboxPid()}/environ`, 'utf8').replaceAll('\0', '')).toBe('')
  })

  test('runs under flags that deny files, programs and eval', () => {
    const attempts = `for (const attempt of [
      () => require('node:fs').readFileSync(${JSON.stringify(import.meta.filename)}),
      () => require('node:child_process').execFileSync(process.execPath, ['--version']),
      () => new Function(''),
    ]) try { attempt() } catch (error) { console.log(error.code ?? error.name) }`
    const { stdout } = spawnSync(process.execPath, [...confinementFlags(), '--eval', attempts])
    expect(String(stdout)).toBe('ERR_ACCESS_DENIED\nERR_ACCESS_DENIED\nEvalError\n')
  })

  test('ends when its parent is killed', async () => {
    const script = `
      const { createGenVm } = await import(${JSON.stringify(import.meta.url.replace(/src\/sandbox.*/, 'dist/create-genvm.js'))})
      console.log(createGenVm().processIds()[0])
      setInterval(() => {}, 1000)`
    const parent = spawn(process.execPath, ['--input-type=module', '--eval', script], {
      stdio: ['ignore', 'pipe', 'inherit'],
    })
    onTestFinished(() => void parent.kill('SIGKILL'))
    const pid = Number(String((await once(parent.stdout, 'data'))[0]))
    expect(isRunning(pid)).toBe(true)
    parent.kill('SIGKILL')
    await expect.poll(() => isRunning(pid), patient).toBe(false)
  })
})
