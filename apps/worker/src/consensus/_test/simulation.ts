import { deepStrictEqual, equal, ok } from 'node:assert/strict'
import { deriveSeed } from '@assize/consensus'
import { cancelTransaction, loadEvidence, mint, Refusal, submitTransaction } from '@assize/db'
import { verifyEvidence } from '@assize/evidence/replay'
import { InfrastructureFault } from '@assize/genvm'
import { numberToHex } from 'viem'
import { SeatTimeoutError } from '../deadline.js'
import { alice, bob } from './court.js'
import { checkInvariants, dump } from './invariants.js'
import { modelCall, modelCode } from './model-vm.js'
import { startSteppedJob } from './stepped-worker.js'

const steps = 45
const isTerminal = ({ status }) => status === 'FINALIZED' || status === 'CANCELED'
const fraction = (hash) => Number(BigInt(hash) % 1_000_000n) / 1_000_000

/** What a model does depends on the seat alone, so a seat that is asked again says the same. */
function answer({ prompt }) {
  const [mood, seatSeed] = prompt.split(' ')
  const luck = fraction(deriveSeed(seatSeed, 'luck'))
  if (mood === 'slow' && luck < 0.45) throw new SeatTimeoutError()
  if (mood === 'flaky' && luck < 0.6) throw new InfrastructureFault('The provider is down.')
  return mood === 'calm'
    ? 'yes'
    : fraction(seatSeed) < (mood === 'split' ? 0.5 : 0.15)
      ? 'no'
      : 'yes'
}

/** Random traffic, appeals and crashes from one seed. Returns the rows that it ends with. */
export async function runSimulation(court, vm, seedNumber) {
  const seed = numberToHex(seedNumber, { size: 32 })
  let draws = 0
  const random = () => fraction(deriveSeed(seed, draws++))
  const pick = (items) => items[Math.floor(random() * items.length)]
  const poolSize = pick([5, 9, 14, 24])
  // Ballots are stored one by one, or else only when a later commit takes them along.
  const settings = { attemptsMax: 3, writeDelayMs: seedNumber % 2 ? 0 : 2 ** 31 - 1 }
  vm.seen.clear()
  await court.reset({ validators: poolSize, seed })
  court.answer = answer
  // With room, a job goes on down its lane, and one commit ends a round and begins the next.
  const isOneRound = seedNumber <= 1000
  court.load = isOneRound ? 'full' : 'roomy'
  const { store } = court
  const contracts = [await court.deploy(modelCode), await court.deploy(modelCode)]
  await store.transaction((tx) => mint(tx, bob, 1000n))

  const submitted = []
  let jobs = []
  let state = await dump(store)
  /** Runs an action and checks the step. It returns true if it must have changed nothing. */
  async function step(action) {
    const isNoOp = await action()
    const after = await dump(store)
    if (isNoOp)
      deepStrictEqual(after, state, '13: a repeat, a refusal or a stale write changes nothing')
    await checkInvariants({ before: state, after, store, seen: vm.seen, poolSize, isOneRound })
    deepStrictEqual(court.errors, [])
    state = after
  }
  const isRefused = (acting) =>
    acting.then(
      () => false,
      (error) => error instanceof Refusal || Promise.reject(error),
    )

  function randomSend() {
    const kind = pick(['call', 'pay', 'deploy'])
    const to = { call: pick(contracts), pay: pick([bob, ...contracts]) }[kind]
    return { kind, to, on: pick(['accepted', 'finalized']), value: pick([0n, 3n, 8n]) }
  }
  async function submit() {
    const sends = Array.from({ length: pick([0, 0, 0, 1, 2]) }, randomSend)
    const mood = pick(['plain', 'calm', 'split', 'split', 'split', 'slow', 'slow', 'flaky'])
    const parameters = court.prepare({
      kind: 'call',
      recipient: pick([contracts[0], ...contracts]),
      calldata: modelCall({ mood, sends, fails: random() < 0.1 }),
      value: pick([0n, 10n]),
      committeeSize: pick([1, 3, 3, 5]),
      rotationsMax: pick([0, 0, 1, 3]),
      mode: random() < 0.9 ? 'normal' : pick(['leader_only', 'leader_self_validation']),
      ...(random() < 0.1 ? { kind: 'transfer', mintShortfall: random() < 0.5 } : {}),
    })
    submitted.push(parameters)
    await store.transaction((tx) => submitTransaction(tx, parameters))
  }
  async function resend() {
    if (submitted.length === 0) return true
    equal(await store.transaction((tx) => submitTransaction(tx, submitted.at(-1))), 'exists')
    return true
  }
  async function appeal() {
    const decided = state.transactions.filter(
      ({ status, finalize_at }) => finalize_at && status !== 'FINALIZED',
    )
    const target = pick(decided.length > 0 ? decided : state.transactions)
    const refused = await isRefused(court.appeal(target.hash, { bond: pick([0n, 5n]) }))
    ok(
      refused || Date.parse(target.finalize_at) > store.now(),
      '14: an appeal never beats the deadline',
    )
    return refused
  }
  async function cancel() {
    const { hash, status, round_count, sender, kind } = pick(state.transactions.slice(-3))
    const refused = await isRefused(
      store.transaction((tx) => cancelTransaction(tx, { hash, sender: alice })),
    )
    const isWaiting = status === 'CANCELED' || (status === 'PENDING' && round_count === 0)
    equal(
      refused,
      !(isWaiting && sender === alice && kind !== 'transfer'),
      '14: cancel or start, not both',
    )
    return refused
  }
  /** Any job may be delivered at any time, due or not. */
  async function deliver(duty) {
    const job = duty && (await startSteppedJob(court, duty, settings))
    if (job) jobs.push(job)
    return job
  }
  async function work() {
    const job = (random() < 0.7 && pick(jobs)) || (await deliver(pick(await court.due())))
    if (!job) return true
    const { rows } = await store.sql.execute(
      `select 1 from duties where counter = ${job.lease.counter}`,
    )
    await job.step(pick([1, 3, 8, 99, 99, 99]))
    jobs = jobs.filter(({ done }) => !done)
    return rows.length === 0
  }
  const redeliver = async () => {
    await deliver({ queue: pick(['rounds', 'finality']), key: pick(contracts) })
    return true
  }
  const crash = () => {
    jobs.shift()
    court.advance(16)
  }
  // Leases run out meanwhile, so the jobs that are under way turn into stale workers.
  const wait = () => court.advance(pick([5, 20, 60]))

  const weights = [
    [work, 20],
    [submit, 5],
    [appeal, 7],
    [resend, 1],
    [redeliver, 1],
    [cancel, 1],
    [crash, 1],
    [wait, 2],
  ]
  const actions = weights.flatMap(([action, weight]) => Array(weight).fill(action))
  for (let count = 0; count < steps; count++) await step(count < 2 ? submit : pick(actions))

  jobs = []
  for (let count = 0; !state.transactions.every(isTerminal); count++) {
    ok(count < 300, '15: every transaction becomes terminal')
    const [duty] = await court.due()
    if (duty) await step(async () => void (await (await deliver(duty)).step(9999)))
    else court.advance(50)
  }
  const evidence = await loadEvidence(store, pick(state.transactions.slice(2)).hash)
  if (evidence) await verifyEvidence(evidence, vm)
  return state
}
