import { decodeResult, encodeCall } from '@assize/calldata'
import { deriveSeed } from '@assize/consensus'
import {
  claimDuty,
  fileAppeal,
  findDueDuties,
  getTransactionRecord,
  LeaseLostError,
  releaseDuty,
  saveValidator,
  submitTransaction,
} from '@assize/db'
import { createTestDatabase } from '@assize/testing/database'
import { pino } from 'pino'
import { zeroHash } from 'viem'
import { privateKeyToAddress } from 'viem/accounts'
import { createSecrets, developmentKey } from '../../secrets/index.js'
import { createFinalityHandler, createRoundsHandler, simulate } from '../index.js'

export const alice = `0x${'a1'.repeat(20)}`
export const bob = `0x${'b0'.repeat(20)}`
export const windowSeconds = 100

const validatorAddresses = []

/** The real handlers and queries on a database of their own, with a clock that only the test moves. */
export async function createCourt(genvm) {
  const start = Date.parse('2030-01-01T00:00:00Z')
  let nowMs = start
  let submissions = 0
  let seed = zeroHash
  const database = await createTestDatabase({ now: () => new Date(nowMs) })
  const { store } = database
  const oracle = (validator) => async (call, signal) => {
    const asked = { validator, prompt: call.payload.prompt, call, signal }
    court.prompts.push(asked)
    const text = await court.answer(asked)
    const model = {
      provider: 'test',
      name: validator,
      inputTokens: 10,
      outputTokens: 2,
      reply: text,
    }
    if (call.name === 'WebRequest') {
      const response = {
        status: text === 'busy' ? 429n : 200n,
        headers: {},
        body: new TextEncoder().encode(text),
      }
      return { reply: { ok: { response } }, notes: { durationMs: 0 } }
    }
    return { reply: { ok: text }, notes: { durationMs: 0, model } }
  }

  const court = {
    ...database,
    /** What each model says. Models are named after their validator's address. */
    answer: null,
    prompts: [],
    /** Messages of errors that were neither a fault nor a lost lease. */
    errors: [],
    handlers: null,
    /** A full worker runs one round per job, and does not look ahead. */
    load: 'full',

    async reset({ validators = 24, settings = {}, seed: newSeed = zeroHash } = {}) {
      const tables = ['journal_entries', 'seats', 'rounds', 'appeals', 'transactions', 'pages']
      tables.push('contract_codes', 'lanes', 'accounts', 'duties', 'validators', 'look_aheads')
      tables.push('events')
      await store.sql.execute(tables.map((table) => `delete from ${table}`).join(';'))
      nowMs = start
      submissions = 0
      seed = newSeed
      Object.assign(court, { answer: () => 'yes', prompts: [], errors: [], load: 'full' })
      court.handlers = court.createHandlers(store, settings)
      await court.addValidators(validators)
    },

    addValidators: (count) =>
      store.transaction(async (tx) => {
        for (let index = 0; index < count; index++) {
          validatorAddresses[index] ??= privateKeyToAddress(
            developmentKey('evm', `v${index}`),
          ).toLowerCase()
          const address = validatorAddresses[index]
          const stake = BigInt(100 + index)
          await saveValidator(tx, {
            address,
            stake,
            keyReference: `dev:v${index}`,
            model: { model: address },
          })
        }
      }),

    createHandlers: (ownStore, settings) => ({
      finality: createFinalityHandler({ store: ownStore }),
      rounds: createRoundsHandler({
        store: ownStore,
        genvm,
        settings,
        mode: 'development',
        secrets: createSecrets({ mode: 'development', env: {} }),
        modules: { oracleFor: ({ model }) => oracle(model.model) },
        logger: pino(
          { level: 'error' },
          { write: (line) => court.errors.push(JSON.parse(line).err.message) },
        ),
      }),
    }),

    advance(seconds) {
      nowMs += seconds * 1000
    },

    /** The parameters of the next submission, so that a test can send them twice. */
    prepare(parameters) {
      const hash = deriveSeed(seed, 'hash', submissions++)
      const recipient = hash.slice(0, 42)
      return {
        ...{ hash, recipient, windowSeconds, chainId: 61999n, sender: alice, mintShortfall: true },
        seed: deriveSeed(hash, 'seed'),
        ...parameters,
      }
    },

    async submit(parameters) {
      const prepared = court.prepare(parameters)
      await store.transaction((tx) => submitTransaction(tx, prepared))
      return prepared.hash
    },

    /** Deploys, finalizes, and returns the address. */
    async deploy(code) {
      const hash = await court.submit({
        kind: 'deploy',
        code,
        calldata: encodeCall({}),
        mode: 'leader_only',
      })
      await court.work()
      return hash.slice(0, 42)
    },

    send: (recipient, method, args = [], options = {}) =>
      court.submit({ kind: 'call', recipient, calldata: encodeCall({ method, args }), ...options }),

    appeal: (hash, options = {}) =>
      store.transaction((tx) => fileAppeal(tx, { hash, appellant: bob, ...options })),

    async read(contract, method, view = 'accepted') {
      const call = { contract, view, calldata: encodeCall({ method }), oracle: oracle('reader') }
      const { result } = await simulate(
        { store, genvm },
        { ...call, chainId: 61999n, sender: alice, value: 0n, access: 'view' },
      )
      const decoded = decodeResult(result)
      return decoded.kind === 'return' ? decoded.value : decoded
    },

    record: (hash) => getTransactionRecord(store, hash),
    status: async (hash) => (await court.record(hash)).transaction.status,

    async due(queues = ['rounds', 'finality']) {
      const due = await findDueDuties(store, { queues, limit: 100 })
      return due.sort((left, right) => (left.queue + left.key < right.queue + right.key ? -1 : 1))
    },

    /** One job. If the handler throws, the lease is left behind, as a dead process leaves it. */
    async perform(duty, { handlers = court.handlers, signal = new AbortController().signal } = {}) {
      const lease = await claimDuty(store, duty)
      if (!lease) return
      try {
        await releaseDuty(store, lease, {
          dueAt: await handlers[duty.queue]({ lease, signal, load: () => court.load }),
        })
      } catch (error) {
        if (!(error instanceof LeaseLostError)) throw error
      }
    },

    /** Does all that is due now. */
    async work(queues) {
      for (let jobs = 0; jobs < 5000; jobs++) {
        const [duty] = await court.due(queues)
        if (!duty) return
        await court.perform(duty)
      }
      throw new Error('The work never ends.')
    },

    /** Lets time pass until nothing is left to do. */
    async drain() {
      for (;;) {
        await court.work()
        const { rows } = await store.sql.execute(
          `select extract(epoch from min(coalesce(lease_expires_at, due_at))) * 1000 as next
           from duties where queue in ('rounds', 'finality')`,
        )
        if (rows[0].next === null) return
        nowMs = Number(rows[0].next)
      }
    },
  }
  return court
}
