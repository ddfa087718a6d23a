import assert from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { CalldataAddress, decodeResult, encodeCall, encodeCalldata } from '@assize/calldata'
import { createGenVm, type Execution, type Message, type PageKey, type World } from '@assize/genvm'
import { type Row, type Run, Unavailable } from '../harness/row.js'
import { committeeSize, readContract } from '../harness/sender.js'
import { elapsedMs, median, medianMs, range } from '../harness/timing.js'

/** Makes this many calls, one after another, and gives their time in all. Each adds one. */
type TimeCalls = (calldata: Uint8Array, count: number) => Promise<number>

const address = `0x${'11'.repeat(20)}` as const
const message: Omit<Message, 'calldata'> = {
  ...{ contractAddress: address, senderAddress: address, originAddress: address },
  ...{ chainId: 1n, value: 0n, isInit: false, datetime: '2026-01-01T00:00:00Z' },
}
const add = encodeCall({ method: 'add', args: [1n] })
const ponder = encodeCall({ method: 'ponder', args: [20_000n] })

export const vm: Row = {
  usesQueue: false,
  async measure(run) {
    const { version, timeNative } = startNative(run)
    const [alone, together] = [await startVm(run, 1), await startVm(run, committeeSize)]

    async function compare(timeVm: TimeCalls, calldata: Uint8Array, callsPerBatch: number) {
      const batches = run.size(25, 5)
      for (const time of [timeNative, timeVm]) await time(calldata, 2 * batches * callsPerBatch)
      const [native, inVm]: [number[], number[]] = [[], []]
      for (const _ of range(batches)) {
        native.push((await timeNative(calldata, callsPerBatch)) / callsPerBatch)
        inVm.push((await timeVm(calldata, callsPerBatch)) / callsPerBatch)
      }
      const against = `native CPython ${version}`
      return { unit: 'ms', measured: median(inVm), baseline: median(native), against } as const
    }

    const small = await compare(alone, add, 200)
    const shared = await compare(together, add, 100)
    const busy = await compare(alone, ponder, 2)
    return [
      { work: 'Warm call of a small contract in the VM', ...small, target: { atMost: 8 } },
      { work: 'The same, each of five that share a trip', ...shared, target: null },
      { work: 'Warm call that loops 20,000 times', ...busy, target: null },
      { work: 'A bare round trip to a child process', unit: 'ms', measured: await echoMs(run) },
    ]
  },
}

/** What isolation in a process costs before anything is computed. */
function echoMs(run: Run): Promise<number> {
  const cat = spawn('cat')
  run.defer(() => cat.stdin.end())
  return medianMs(range(1000), () => {
    cat.stdin.write('.')
    return once(cat.stdout, 'data')
  })
}

/** Each call is run by so many seats at once, and its time is shared out among them. */
async function startVm(run: Run, seats: number): Promise<TimeCalls> {
  const genvm = createGenVm()
  run.defer(genvm.close)
  const code = Buffer.from(await readContract('counter'))
  const pages = new Map<PageKey, Uint8Array>()
  const unused = (): never => assert.fail('A counter reads only its own storage.')
  const world: World = {
    readPages: async (_, keys) => keys.map((key) => pages.get(key) ?? new Uint8Array()),
    ...{ readCode: unused, readBalance: unused, callEvm: unused },
  }

  async function call(sent: Message): Promise<Uint8Array> {
    const execute = (): Promise<Execution> =>
      genvm.execute({
        ...{ code, world, message: sent, oracle: unused, group: seats > 1 ? sent : undefined },
        ...{ access: 'write', role: { kind: 'leader' }, seed: '0x00' },
      })
    const [{ result, writes } = assert.fail()] = await Promise.all(range(seats).map(execute))
    for (const { key, data } of writes) pages.set(key, data)
    return result
  }

  await call({ ...message, isInit: true, calldata: encodeCall({}) })
  let total = 0n
  return async (calldata, count) => {
    let result: Uint8Array = new Uint8Array()
    const ms = await elapsedMs(async () => {
      for (let index = 0; index < count; index++) result = await call({ ...message, calldata })
    })
    total += BigInt(count)
    assert.deepEqual(decodeResult(result), { kind: 'return', value: total })
    return ms / seats
  }
}

function startNative(run: Run): { version: string; timeNative: TimeCalls } {
  // Under pyenv, a version runs only if it is also named in the environment.
  const envFor = (version: string): NodeJS.ProcessEnv => ({
    ...process.env,
    PYENV_VERSION: version,
  })
  const version = ['3.14', '3.13'].find(
    (each) => spawnSync(`python${each}`, ['-V'], { env: envFor(each) }).status === 0,
  )
  if (!version) throw new Unavailable('neither python3.14 nor python3.13 is on the PATH')

  const script = fileURLToPath(new URL('../harness/native_call.py', import.meta.url))
  const python = spawn(`python${version}`, ['-B', script], {
    env: envFor(version),
    stdio: ['pipe', 'pipe', 'inherit'],
  })
  run.defer(() => python.stdin.end())
  const answers = createInterface({ input: python.stdout })[Symbol.asyncIterator]()
  return {
    version,
    async timeNative(calldata, count) {
      python.stdin.write(`${count} ${hostMessage(calldata)}\n`)
      const { done, value } = await answers.next()
      assert(!done, 'Python has ended.')
      return Number(value)
    },
  }
}

/** A message as the VM's host hands it to the SDK, in hex. */
function hostMessage(calldata: Uint8Array): string {
  const party = new CalldataAddress(address)
  const encoded = encodeCalldata({
    ...{ contract_address: party, sender_address: party, origin_address: party, stack: [] },
    ...{ chain_id: message.chainId, value: 0n, is_init: false, datetime: message.datetime },
    ...{ entry_kind: 0n, entry_data: calldata, entry_stage_data: null },
  })
  return Buffer.from(encoded).toString('hex')
}
