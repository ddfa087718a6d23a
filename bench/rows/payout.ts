import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import {
  type ChainAdapter,
  connectToChain,
  createEscrowClient,
  type EscrowClient,
  families,
  nativeToken,
} from '@assize/chains'
import { startModelServer } from '@assize/testing/model-server'
import { createTestClient, parseEther, publicActions, webSocket } from 'viem'
import type { Client, StreamEvent } from '../harness/client.js'
import { floorLatencyMs } from '../harness/floor.js'
import type { Figure, Row, Run } from '../harness/row.js'
import { startScene } from '../harness/scene.js'
import { drive, median, range, until } from '../harness/timing.js'

type Table = {
  client: Client
  chain: ChainAdapter
  claimant: EscrowClient
  respondent: EscrowClient
  /** When each block was announced, by height. */
  blockTimes: Map<number, number>
}

type CaseView = { id: string; status: string; reason: string | null }

const stake = parseEther('0.01')

/** Between the trigger's block, the four events of `readMilestones`, and the payout's block. */
const stages = [
  'to the submission of the argument',
  'to the submission of the ruling',
  'to the final ruling',
  'to the signed payout',
  'to its block',
]

export const payout: Row = {
  usesQueue: true,
  async measure(run) {
    const baseline = await floorLatencyMs(run)
    const table = await setTable(run)
    await drive(range(run.size(40, 2)), 1, () => playDispute(table))

    const plays = await drive(range(run.size(11, 5)), 1, () => playDispute(table))
    const between = (from: number, to: number): number =>
      median(plays.map((times) => Number(times[to]) - Number(times[from])))
    return [
      {
        work: 'Trigger final on chain to payout sent',
        ...{ unit: 'ms', measured: between(0, stages.length), baseline },
        ...{ against: 'a floor job', target: { atMost: 25 } },
      },
      ...stages.map((stage, index): Figure => {
        const work = `From trigger to payout, part ${index + 1}: ${stage}`
        return { work, unit: 'ms', measured: between(index, index + 1) }
      }),
    ]
  },
}

async function setTable(run: Run): Promise<Table> {
  const model = await startModelServer(() => '{"reason": "It broke.", "verdict": "claimant"}')
  run.defer(model.close)
  const provider = { ASSIZE_LLM_BASE_URL: model.baseUrl, ASSIZE_LLM_MODEL: 'stand-in' }
  const env = { ...provider, ASSIZE_FINALITY_WINDOW_SECONDS: '0' }
  const { client } = await startScene(run, { chains: true, env })
  await until('the sample bets are paid', async () => {
    return (await listCases(client, 'status=settled')).length === 2
  })

  const chain = await connectToChain(client.url, 'anvil')
  const transport = webSocket(chain.config.rpcUrls[0]?.replace('http', 'ws'), { reconnect: false })
  const anvil = createTestClient({ mode: 'anvil', transport }).extend(publicActions)
  const blockTimes = new Map<number, number>()
  anvil.watchBlockNumber({ onBlockNumber: (height) => blockTimes.set(Number(height), Date.now()) })
  run.defer(async () => (await anvil.transport.getRpcClient()).close())

  async function newParty(): Promise<EscrowClient> {
    const party = createEscrowClient(chain, families.evm.generateKey())
    await anvil.setBalance({ address: party.address as `0x${string}`, value: parseEther('10') })
    return party
  }
  return { client, chain, blockTimes, claimant: await newParty(), respondent: await newParty() }
}

/** The trigger is the second argument. Gives the time at each end of each stage. */
async function playDispute(table: Table): Promise<number[]> {
  const { client, chain, claimant, respondent, blockTimes } = table
  const argueBy = Math.ceil(Date.now() / 1000) + 3600
  const { caseId } = await claimant.openDispute({
    terms: { agreement: 'The respondent is paid for a chair that arrives whole.' },
    ...{ stake, respondent: respondent.address },
    ...{ joinBy: argueBy, argueBy, refundAt: argueBy + 86_400 },
  })
  await respondent.join(caseId)
  await claimant.argue(caseId, 'The chair came broken.')
  const findCase = async (): Promise<CaseView | undefined> =>
    (await listCases(client, `chainId=anvil&reference=${caseId}`))[0]
  await until('the judge has the first argument', async () => {
    return (await findCase())?.reason === 'Waiting for the respondent to argue.'
  })

  // Anvil makes one block for each transaction, and nobody else sends any.
  const trigger = (await chain.readHead()).height + 1
  const balance = await chain.readBalance(claimant.address, nativeToken)
  await sleep(150)
  await respondent.argue(caseId, 'It left here whole.')
  await until('the payout is mined', async () => blockTimes.has(trigger + 1))
  await until('the case is settled', async () => (await findCase())?.status === 'settled')

  assert.equal(await chain.readBalance(claimant.address, nativeToken), balance + stake)
  const milestones = await readMilestones(client, (await findCase()) ?? assert.fail())
  return [Number(blockTimes.get(trigger)), ...milestones, Number(blockTimes.get(trigger + 1))]
}

async function readMilestones(client: Client, { id }: CaseView): Promise<number[]> {
  const types = 'transaction.submitted,transaction.finalized,settlement.sent'
  const path = `/api/v1/events?caseId=${id}&types=${types}`
  const { items } = await client.ask<{ items: StreamEvent[] }>(path)
  const timeOf = (type: string, place = -1): number =>
    Date.parse(items.filter((event) => event.type === type).at(place)?.createdAt ?? assert.fail())
  return [
    timeOf('transaction.submitted', -2),
    timeOf('transaction.submitted'),
    timeOf('transaction.finalized'),
    timeOf('settlement.sent'),
  ]
}

async function listCases(client: Client, query: string): Promise<CaseView[]> {
  return (await client.ask<{ items: CaseView[] }>(`/api/v1/cases?${query}`)).items
}
