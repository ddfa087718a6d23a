import { type Attempt, families, nativeToken } from '@assize/chains'
import { parkSettlement, recheckSettlements, retrySettlement } from '@assize/db'
import { encodeFunctionData, type Hex, parseGwei } from 'viem'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import {
  createWorld,
  type EscrowWorld,
  hour,
  ruling,
  stake,
} from '../../../../packages/localnet/src/_test/escrow-world.js'
import { startEvmFixture } from '../../../../packages/localnet/src/anvil/_test/fixture.js'
import { startProxy } from '../../../../packages/localnet/src/anvil/_test/proxy.js'
import { startSender } from './_test/sender.js'
import { testSender } from './_test/sender-suite.js'

const pot = 2n * stake
let evm: Awaited<ReturnType<typeof startEvmFixture>>
let w: EscrowWorld

beforeAll(async () => {
  evm = await startEvmFixture()
  w = await createWorld(evm)
})
afterEach(() => automine(true))
afterAll(() => evm.stop())

const automine = (on: boolean) => evm.anvil.rpc('evm_setAutomine', [on])
const mine = () => evm.anvil.rpc('evm_mine')
const bobWins = async () => ruling(await w.dueBet(), [1, pot])
const confirmed = { status: 'confirmed' }

async function dropBlocksAbove(height: number) {
  await evm.anvil.rpc('anvil_reorg', [(await w.chain.readHead()).height - height, []])
}

testSender(() => w)

test('waits for the confirmation rule, and sends an evicted transaction again', async () => {
  const sender = await startSender(w, { confirmation: { rule: 'depth', blocks: 2 } })
  const id = await sender.owe(await bobWins())
  await automine(false)
  const { txHash } = await sender.until(id, { status: 'sent' })
  await evm.anvil.rpc('anvil_dropTransaction', [txHash])
  await sender.pass(2)
  await mine()
  await sender.until(id, { status: 'landed', txHash })
  await mine()
  await sender.until(id, { ...confirmed, txHash })
})

test('raises a stuck fee at the same nonce, up to the cap, and reports the one that lands', async () => {
  const sender = await startSender(w, { feeCap: parseGwei('4') })
  const id = await sender.owe(await bobWins())
  await automine(false)
  await sender.until(id, { status: 'sent', blocker: 'fee_cap' }, 60)
  const attempts = await sender.attempts()
  expect(attempts.length).toBeGreaterThan(2)
  expect(new Set(attempts.map(({ nonce }) => nonce))).toEqual(new Set([0]))
  expect(await w.gains(nativeToken, mine)).toEqual([0n, pot, 0n])
  await sender.until(id, { ...confirmed, txHash: attempts.at(-1)?.tx_hash, blocker: null }, 60)
})

test.each(['by itself', 'when the watcher tells it'])(
  'sends a reorged payout again %s',
  async (how) => {
    const sender = await startSender(w)
    const id = await sender.owe(await bobWins())
    const { height } = await w.chain.readHead()
    const gains = await w.gains(nativeToken, async () => {
      await sender.until(id, confirmed)
      if (how !== 'by itself') await sender.until(id, { nextTryAt: null }, hour)
      await dropBlocksAbove(height)
      if (how !== 'by itself')
        await sender.store.transaction((tx) => recheckSettlements(tx, 'anvil', height))
      await sender.until(id, { status: 'sent' })
      await sender.until(id, confirmed)
    })
    expect(gains).toEqual([0n, pot, 0n])
  },
)

test('finds a payout dropped long after, by the nonce that holds up the next', async () => {
  const sender = await startSender(w)
  const [first, second] = [await bobWins(), await bobWins()]
  const { height } = await w.chain.readHead()
  const gains = await w.gains(nativeToken, async () => {
    const dropped = await sender.owe(first)
    await sender.until(dropped, confirmed)
    await sender.until(dropped, { nextTryAt: null }, hour)
    await dropBlocksAbove(height)
    await sender.until(await sender.owe(second), confirmed, 30)
    await sender.until(dropped, confirmed, 30)
  })
  expect(gains).toEqual([0n, 2n * pot, 0n])
})

test('sends a lost transaction again before its turn, when a later one waits for it', async () => {
  const sender = await startSender(w)
  const [first, second] = [await bobWins(), await bobWins()]
  sender.faults.broadcast = async () => ({ outcome: 'accepted', detail: '' })
  const lost = await sender.owe(first)
  await sender.until(lost, { status: 'sent' })
  await sender.pass(20)
  delete sender.faults.broadcast

  await sender.owe(second)
  await sender.pass()
  expect(+((await sender.read(lost)).nextTryAt ?? 0)).toBeGreaterThan(+sender.store.now())
  await vi.waitFor(
    async () => expect(await w.chain.readNonces(sender.feePayer)).toMatchObject({ mined: 2 }),
    { timeout: 30_000 },
  )
  expect(await sender.attempts()).toHaveLength(2)
})

test('cancels a ruling whose transaction loses the race with a refund', async () => {
  const sender = await startSender(w)
  const verdict = await bobWins()
  const id = await sender.owe(verdict)
  sender.faults.broadcast = async () => ({ outcome: 'accepted', detail: '' })
  await sender.until(id, { status: 'sent' })
  await w.advanceTime(hour)
  await w.outsider.refund(verdict.caseId)
  delete sender.faults.broadcast
  await sender.until(id, { status: 'cancelled', reason: 'The case was refunded.', txHash: null })
  expect(await w.chain.readNonces(sender.feePayer)).toMatchObject({ mined: 1 })
})

test.each(['by itself', 'when the watcher reports the reorg'])(
  'pays a cancelled ruling once the refund has been dropped, %s',
  async (how) => {
    const sender = await startSender(w)
    const verdict = await bobWins()
    await w.advanceTime(hour)
    await mine()
    const { height } = await w.chain.readHead()
    await w.outsider.refund(verdict.caseId)
    const id = await sender.owe(verdict)
    await sender.until(id, { status: 'cancelled', reason: 'The case was refunded.' })
    if (how !== 'by itself') await sender.until(id, { nextTryAt: null }, hour)
    await dropBlocksAbove(height)
    const gains = await w.gains(nativeToken, async () => {
      if (how !== 'by itself')
        await sender.store.transaction((tx) => recheckSettlements(tx, 'anvil', height))
      await sender.until(id, confirmed, 30)
    })
    expect(gains).toEqual([0n, pot, 0n])
  },
)

test('takes a new nonce when another transaction has used its own', async () => {
  const sender = await startSender(w)
  const id = await sender.owe(await bobWins())
  sender.faults.broadcast = async () => ({ outcome: 'unknown', detail: 'The line went dead.' })
  await sender.until(id, { status: 'sent', blocker: 'rpc_unavailable' })
  delete sender.faults.broadcast
  const other = await w.chain.prepare({ type: 'filler' }, sender.feePayer)
  await w.chain.broadcast(await other.sign(sender.feePayerKey, 0))
  await sender.until(id, confirmed)
  expect(await sender.attempts()).toMatchObject([{ nonce: 0 }, { nonce: 1 }])
})

test("fills a parked settlement's nonce, so that later ones pass", async () => {
  const sender = await startSender(w)
  const [first, second] = [await bobWins(), await bobWins()]
  const [parked, later] = [await sender.owe(first), await sender.owe(second)]
  sender.faults.broadcast = async () => ({ outcome: 'accepted', detail: '' })
  await sender.until(later, { status: 'sent' })
  delete sender.faults.broadcast
  await sender.store.transaction((tx) => parkSettlement(tx, parked))
  await sender.until(later, confirmed)
  expect((await sender.attempts()).at(-1)).toMatchObject({ nonce: 0, settlement_id: null })
  await sender.until(parked, { status: 'parked', nextTryAt: null })
  expect(await w.chain.readCase(first.caseId, 'latest')).toMatchObject({ status: 'matched' })
  await sender.store.transaction((tx) => retrySettlement(tx, parked))
  await sender.until(parked, confirmed)
})

test('displaces an unknown transaction that holds up its own', async () => {
  const sender = await startSender(w)
  const id = await sender.owe(await bobWins())
  await automine(false)
  const prepared = await w.chain.prepare(
    { type: 'contract', to: w.bob.address, data: '0x01' },
    sender.feePayer,
  )
  const stranger = await prepared.sign(sender.feePayerKey, 0)
  await w.chain.broadcast(stranger)
  await sender.until(id, { status: 'sent' })
  expect(await sender.attempts()).toMatchObject([{ nonce: 1 }])
  await sender.pass(60)
  await sender.pass(60)
  await mine()
  await sender.until(id, confirmed)
  expect(await w.chain.inspect([stranger])).toEqual({ state: 'dead' })
})

test('goes on with a new fee payer when the old one leaves a transaction stuck', async () => {
  const sender = await startSender(w)
  const id = await sender.owe(await bobWins())
  sender.faults.broadcast = async (attempt: Attempt) =>
    attempt.feePayer === sender.feePayer
      ? { outcome: 'accepted', detail: '' }
      : w.chain.broadcast(attempt)
  await sender.until(id, { status: 'sent' })
  sender.env.FEE_PAYER = await w.newAccount()
  await sender.until(id, confirmed, 30)
  expect(await w.chain.readNonces(families.evm.addressOf(sender.env.FEE_PAYER))).toMatchObject({
    mined: 1,
  })
})

test('pays each ruling once through a node that drops, repeats and empties replies', async () => {
  const proxy = await startProxy(evm.anvil.url)
  onTestFinished(proxy.close)
  const sender = await startSender(w, { rpcUrl: proxy.url })
  const ids: string[] = []
  for (let count = 0; count < 5; count++) ids.push(await sender.owe(await bobWins()))
  proxy.meddle = () => 'hang up'
  await sender.pass()
  for (const id of ids) expect(await sender.read(id)).toMatchObject({ blocker: 'rpc_unavailable' })

  let state = 1
  proxy.meddle = async (_, forward) => {
    state = (state * 48271) % 2147483647
    if (state % 25 === 0) return 'hang up'
    const reply = await forward()
    if (state % 25 === 1) return 'hang up'
    if (state % 25 === 2) return { result: null }
    return state % 25 === 3 ? forward() : reply
  }
  const gains = await w.gains(nativeToken, async () => {
    for (const id of ids) await sender.until(id, confirmed, 20)
  })
  expect(gains).toEqual([0n, 5n * pot, 0n])
})

async function postPrize(oracle: string) {
  const { abi, address: to, write } = await evm.deploy('PrizeBoard', oracle)
  await write('post', [w.bob.address, 'Did Bob win?'], 5n)
  const encode = (functionName: string, args: unknown[]): Hex =>
    encodeFunctionData({ abi, functionName, args })
  const [data, settledView] = [encode('resolve', [0n, true]), encode('isResolved', [0n])]
  return { type: 'contract', to, abi, data, settledView } as const
}

test("settles a dApp's own contract, and reads its view before signing", async () => {
  const sender = await startSender(w)
  const call = await postPrize(sender.feePayer)
  const settle = async () => sender.until(await sender.owe(call), confirmed)
  expect(await w.gains(nativeToken, settle)).toEqual([0n, 5n, 0n])
  await settle()
  expect(await sender.attempts()).toHaveLength(1)
  const refusing = await sender.owe(await postPrize(w.alice.address))
  await sender.until(refusing, { reason: expect.stringContaining('NotOracle') })
})

test('never signs a call with no view again when its outcome is unknown', async () => {
  const sender = await startSender(w)
  const id = await sender.owe({ ...(await postPrize(sender.feePayer)), settledView: null })
  sender.faults.inspect = async () => ({ state: 'dead' })
  await sender.until(id, { status: 'parked', blocker: 'outcome_unknown', nextTryAt: null })
  expect(await sender.attempts()).toHaveLength(1)
})
