import { afterAll, expect, test } from 'vitest'
import { createCourt } from './_test/court.js'
import { createModelVm } from './_test/model-vm.js'
import { runSimulation } from './_test/simulation.js'

// ASSIZE_SEEDS=17 replays one seed, and ASSIZE_SEEDS=1-200 a range.
const range = process.env.ASSIZE_SEEDS ?? (import.meta.env.MODE === 'chaos' ? '1-1100' : '1-20')
const [first, last = first] = range.split('-').map(Number)
const inRange = Array.from({ length: last - first + 1 }, (_, index) => first + index)
// 578: a leader whose vote is replaced, in a pool that runs short. 679: a failed appeal whose commit
// finalizes earlier transactions. Above 1000, a job runs several rounds.
const rare = process.env.ASSIZE_SEEDS ? [] : [578, 679, 1001, 1002, 1003]
const seeds = [...new Set([...inRange, ...rare])]

const vm = createModelVm()
const court = await createCourt(vm)
afterAll(() => court.close())

const reached = new Set()

test.each(seeds)('seed %i keeps every invariant', async (seed) => {
  const { transactions } = await runSimulation(court, vm, seed)
  for (const { rounds, appeals } of transactions) {
    for (const { outcome } of rounds) reached.add(outcome)
    for (const { kind, outcome } of appeals) reached.add(kind).add(outcome)
  }
})

test('a seed replays its run', async () => {
  expect(await runSimulation(court, vm, first)).toEqual(await runSimulation(court, vm, first))
})

if (!process.env.ASSIZE_SEEDS) {
  test('the seeds reach every kind of appeal and every outcome', () => {
    expect([...reached].sort()).toEqual([
      ...[
        'ACCEPTED',
        'LEADER_TIMEOUT',
        'UNDETERMINED',
        'VALIDATORS_TIMEOUT',
        'abandoned',
        'failed',
      ],
      ...['leader_appeal', 'leader_timeout_appeal', 'overturned', 'rotated', 'succeeded', 'upheld'],
      ...['validator_appeal', 'validators_timeout_appeal', 'void'],
    ])
  })
}
