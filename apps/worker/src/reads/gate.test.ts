import { setMaxListeners } from 'node:events'
import { readLimits } from '@assize/db'
import { expect, test } from 'vitest'
import { createGate } from './gate.js'

const view = (contract: string) => ({ kind: 'view', contract })
const never = new AbortController().signal

setMaxListeners(Infinity, never)

function createLatch() {
  let open: () => void
  const opened = new Promise<void>((resolve) => {
    open = resolve
  })
  return { open, wait: () => opened }
}

test('a flood on one contract is told to retry, and holds up no other', async () => {
  const [gate, latch] = [createGate(), createLatch()]
  const flood = Array.from({ length: readLimits.perGroup }, () =>
    gate(view('a'), never, latch.wait),
  )
  await expect(gate(view('a'), never, latch.wait)).rejects.toMatchObject({
    limit: 'contract_reads',
    retryAfterSeconds: 1,
  })
  expect(await gate(view('b'), never, async () => 'served')).toBe('served')
  latch.open()
  await Promise.all(flood)
  expect(await gate(view('a'), never, async () => 'served')).toBe('served')
})

test('all contracts together are bounded too', async () => {
  const [gate, latch] = [createGate(), createLatch()]
  const flood = Array.from({ length: readLimits.overall }, (_, index) =>
    gate(view(`${index}`), never, latch.wait),
  )
  await expect(gate(view('new'), never, latch.wait)).rejects.toMatchObject({ limit: 'reads' })
  latch.open()
  await Promise.all(flood)
})

test('hanging up frees no place of a running read, and a waiting one never runs', async () => {
  const [gate, latch, caller] = [createGate(), createLatch(), new AbortController()]
  setMaxListeners(Infinity, caller.signal)
  let started = 0
  const work = () => {
    started++
    return latch.wait()
  }
  const flood = Array.from({ length: readLimits.perGroup }, () =>
    gate(view('a'), caller.signal, work),
  )
  await expect.poll(() => started).toBeGreaterThan(0)
  caller.abort(new Error('gone'))
  const startedBefore = started
  for (const { reason } of await Promise.allSettled(flood)) expect(reason.message).toBe('gone')
  await expect(gate(view('a'), never, work)).rejects.toMatchObject({ limit: 'contract_reads' })

  latch.open()
  await expect.poll(() => gate(view('a'), never, async () => 'served')).toBe('served')
  expect(started).toBe(startedBefore)
})
