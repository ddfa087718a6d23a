import { createTestDatabase } from '@assize/testing/database'
import { expect, onTestFinished, test } from 'vitest'
import { claimDuty, findDueDuties, leaseMs, renewLeases } from './lease.js'
import { fence } from './schedule.js'

test('one statement renews the leases that are held, and waits for none that is locked', async () => {
  let nowMs = Date.UTC(2030, 0, 1)
  const { store, close } = await createTestDatabase({ now: () => new Date(nowMs) })
  onTestFinished(close)
  const duties = ['held', 'locked', 'lost'].map((key) => ({ queue: 'rounds', key }))
  await store.transaction(async (tx) => duties.map(tx.schedule))
  const leases = await Promise.all(duties.map((duty) => claimDuty(store, duty)))
  const [held, locked] = leases
  nowMs += leaseMs
  expect(await claimDuty(store, duties[2])).not.toBeNull()

  const renewed = await store.transaction(async (tx) => {
    await fence(tx, locked)
    return renewLeases(store, leases)
  })
  expect([...renewed]).toEqual([held])
  expect(await findDueDuties(store, { queues: ['rounds'], limit: 3 })).toMatchObject([
    { key: 'locked' },
  ])
})
