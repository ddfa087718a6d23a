import { decodeResult, encodeCall } from '@assize/calldata'
import {
  cancelTransaction,
  expectsContract,
  getBalance,
  listValidatorRecords,
  loadEvidence,
  removeValidator,
} from '@assize/db'
import { InfrastructureFault } from '@assize/genvm'
import { describe, expect, test, vi } from 'vitest'
import { alice, bob, windowSeconds } from './_test/court.js'
import {
  hang,
  neverAlike,
  notebookCode,
  outcomes,
  useNotebookCourt,
  votes,
} from './_test/notebook.js'

const { court, open } = await useNotebookCourt()
const balanceOf = (address) => getBalance(court.store, address)
const outage = () => Promise.reject(new InfrastructureFault('The provider is down.'))

describe('a round', () => {
  test('is a leader and five real runs, accepted at once and final after the window', async () => {
    const notebook = await open()
    const hash = await court.send(notebook, 'ask', ['well?'])
    await court.work()
    const { transaction, rounds } = await court.record(hash)
    expect(transaction.statusChanges.map(({ status }) => status)).toEqual([
      'PENDING',
      'PROPOSING',
      'COMMITTING',
      'REVEALING',
      'ACCEPTED',
    ])
    expect(court.prompts.map(({ validator }) => validator).sort()).toEqual(
      [rounds[0].leader, ...rounds[0].committee].sort(),
    )
    expect(votes(rounds[0])).toEqual(Array(5).fill('agree'))
    expect(await court.read(notebook, 'read')).toEqual(['yes'])

    court.advance(windowSeconds - 1)
    await court.work()
    expect(await court.read(notebook, 'read', 'finalized')).toEqual([])
    court.advance(1)
    await court.work()
    expect(await court.status(hash)).toBe('FINALIZED')
    expect(await court.read(notebook, 'read', 'finalized')).toEqual(['yes'])
  })

  test("finality promotes that transaction's own state, not the latest", async () => {
    const notebook = await open()
    await court.send(notebook, 'note', ['old'])
    await court.work()
    court.advance(60)
    await court.send(notebook, 'note', ['young'])
    await court.work()
    court.advance(60)
    await court.work()
    expect(await court.read(notebook, 'read', 'finalized')).toEqual(['0 old'])
  })

  test('shows commitments but no vote or answer before the reveal', async () => {
    const notebook = await open({ settings: { stragglerGraceMs: 600_000 } })
    let release = null
    court.answer = () =>
      court.prompts.length < 6
        ? 'yes'
        : new Promise((resolve) => {
            release = resolve
          })
    const hash = await court.send(notebook, 'ask', ['well?'])
    const working = court.work()
    const voters = async () =>
      (await court.record(hash)).rounds[0].seats.filter(({ role }) => role === 'voter')
    await vi.waitFor(async () => {
      expect((await voters()).filter(({ commitment }) => commitment)).toHaveLength(4)
      expect(release).not.toBeNull()
    }, 60_000)
    expect((await voters()).flatMap(({ ballot, receipt }) => [ballot, receipt])).toEqual(
      Array(10).fill(null),
    )
    expect((await loadEvidence(court.store, hash)).rounds).toEqual([])
    release('no')
    await working
    expect(votes((await court.record(hash)).rounds[0])).toEqual([
      'agree',
      'agree',
      'agree',
      'agree',
      'disagree',
    ])
  })

  test('rotates three times, asking afresh, and then is UNDETERMINED and refunds', async () => {
    const notebook = await open()
    court.answer = neverAlike()
    const hash = await court.send(notebook, 'ask', ['well?'], { value: 7n })
    await court.drain()
    expect(outcomes(await court.record(hash))).toEqual([
      'initial 5 rotated',
      'rotation 5 rotated',
      'rotation 5 rotated',
      'rotation 5 UNDETERMINED',
    ])
    expect(court.prompts).toHaveLength(24)
    expect(await court.read(notebook, 'read')).toEqual([])
    expect([await balanceOf(alice), await balanceOf(notebook)]).toEqual([7n, 0n])
  })

  test('accepts an agreed error, which changes nothing and returns the value at finality', async () => {
    const notebook = await open()
    const hash = await court.send(notebook, 'fail', [], { value: 7n })
    await court.work()
    const { transaction } = await court.record(hash)
    expect([transaction.status, decodeResult(transaction.result)]).toEqual([
      'ACCEPTED',
      { kind: 'user_error', message: 'no' },
    ])
    expect(await balanceOf(alice)).toBe(0n)
    await court.drain()
    expect(await court.read(notebook, 'read')).toEqual([])
    expect([await balanceOf(alice), await balanceOf(notebook)]).toEqual([7n, 0n])
  })

  test('finds a deterministic violation in a proposal that does not follow', async () => {
    const notebook = await open({ validators: 5 })
    court.answer = () => (court.prompts.length === 1 ? 'yes' : outage())
    const hash = await court.send(notebook, 'ask', ['well?'])
    await court.work()
    await court.query(
      `update rounds set proposal = jsonb_set(proposal::jsonb, '{result}', '"0x0010"')::json where outcome is null`,
    )
    court.answer = () => 'yes'
    await court.drain()
    const [round] = (await court.record(hash)).rounds
    expect([round.outcome, round.tally]).toEqual(['UNDETERMINED', 'NO_MAJORITY'])
    expect(votes(round)).toEqual(Array(5).fill('deterministic_violation'))
  })

  test.each([
    ['leader_only', 1],
    ['leader_self_validation', 2],
  ])('%s needs %i runs and no window', async (mode, runs) => {
    const notebook = await open()
    const hash = await court.send(notebook, 'ask', ['well?'], { mode })
    await court.work()
    expect([await court.status(hash), court.prompts.length]).toEqual(['FINALIZED', runs])
  })

  test('does not wait long for a straggler once a majority stands', async () => {
    const notebook = await open({ settings: { stragglerGraceMs: 1 } })
    court.answer = () => (court.prompts.length <= 4 ? 'yes' : hang())
    const hash = await court.send(notebook, 'ask', ['well?'])
    await court.work()
    expect(votes((await court.record(hash)).rounds[0])).toEqual([
      'agree',
      'agree',
      'agree',
      'idle',
      'idle',
    ])
  })
})

describe('a busy lane', () => {
  async function runThree(intercept) {
    const notebook = await open()
    const hashes = []
    for (const text of ['a', 'b', 'c']) hashes.push(await court.send(notebook, 'note', [text]))
    let commits = 0
    const store = {
      ...court.store,
      transaction: (work, options) =>
        intercept(++commits, () => court.store.transaction(work, options)),
    }
    court.load = 'roomy'
    await court.perform(
      { queue: 'rounds', key: notebook },
      { handlers: court.createHandlers(store) },
    )
    expect(await court.read(notebook, 'read')).toEqual(['0 a', '1 b', '2 c'])
    for (const hash of hashes) {
      expect(outcomes(await court.record(hash))).toEqual(['initial 5 ACCEPTED'])
    }
    return commits
  }

  test('begins each round in the commit that ends the one before', async () => {
    expect(await runThree((_, commit) => commit())).toBe(4)
  })

  test('neither repeats nor skips a round when the answer to such a commit is lost', async () => {
    await runThree(async (number, commit) => {
      const value = await commit()
      if (number === 2) throw new Error('The connection was lost.')
      return value
    })
    expect(court.errors.splice(0)).toEqual(['The connection was lost.'])
  })
})

describe('faults', () => {
  test('hand a seat to a substitute, and go on its record', async () => {
    const notebook = await open()
    court.answer = () => (court.prompts.length === 1 ? outage() : 'yes')
    const hash = await court.send(notebook, 'ask', ['well?'])
    await court.work()
    const [round] = (await court.record(hash)).rounds
    const [{ validator: failed }] = court.prompts
    expect([round.outcome, round.committee.length]).toEqual(['ACCEPTED', 5])
    expect(round.committee).not.toContain(failed)
    const records = await listValidatorRecords(court.store)
    expect(records.find(({ address }) => address === failed)).toMatchObject({
      faults: 1,
      agreementRate: null,
    })
    expect(records.find(({ address }) => address === round.leader)).toMatchObject({
      ...{ faults: 0, missedDeadlines: 0, agreementRate: 1, inputTokens: 20, outputTokens: 4 },
    })
  })

  test('of every provider are no verdict: the round waits, and buys no answer twice', async () => {
    const notebook = await open({ validators: 5 })
    court.answer = ({ prompt }) => (prompt === 'first' ? 'a' : outage())
    const hash = await court.send(notebook, 'ask_twice')
    await court.work()
    expect((await court.record(hash)).transaction).toMatchObject({
      status: 'PROPOSING',
      reason: 'The provider is down.',
    })
    court.answer = ({ prompt }) => (prompt === 'first' ? 'a' : 'b')
    await court.drain()
    expect(await court.read(notebook, 'read', 'finalized')).toEqual(['ab'])
    expect(court.prompts.filter(({ prompt }) => prompt === 'first')).toHaveLength(6)
  })

  test('that only an operator can mend end the transaction at once, with the reason', async () => {
    const notebook = await open()
    court.answer = () =>
      Promise.reject(new InfrastructureFault('Set ASSIZE_LLM_MODEL.', { retryable: false }))
    const hash = await court.send(notebook, 'ask', ['well?'], { value: 7n })
    await court.work()
    expect((await court.record(hash)).transaction).toMatchObject({
      status: 'CANCELED',
      reason: 'Cancelled after 1 attempt. Set ASSIZE_LLM_MODEL.',
    })
    expect(await balanceOf(alice)).toBe(7n)
  })

  test('with no validators cancel after five tries, and a new validator is used at once', async () => {
    const notebook = await open({ validators: 1 })
    const [{ address }] = await court.query('select address from validators')
    await court.store.transaction((tx) => removeValidator(tx, address))
    const hash = await court.send(notebook, 'note', ['a'])
    await court.drain()
    expect((await court.record(hash)).transaction.reason).toMatch(
      /^Cancelled after 5 attempts. There are no validators/,
    )
    await court.addValidators(3)
    const next = await court.send(notebook, 'note', ['b'])
    await court.work()
    expect(outcomes(await court.record(next))).toEqual(['initial 3 ACCEPTED'])
  })

  test('a stopping worker hands its round on without costing it an attempt', async () => {
    const notebook = await open()
    const stopping = new AbortController()
    court.answer = () => {
      stopping.abort(new Error('stopping'))
      return hang()
    }
    const hash = await court.send(notebook, 'ask', ['well?'])
    await court.perform({ queue: 'rounds', key: notebook }, { signal: stopping.signal })
    expect((await court.record(hash)).transaction).toMatchObject({
      status: 'PROPOSING',
      attempts: 0,
    })
    court.answer = () => 'yes'
    await court.work()
    expect(await court.status(hash)).toBe('ACCEPTED')
  })
})

describe('messages', () => {
  test.each([
    ['accepted', ['0 yes']],
    ['finalized', []],
  ])('sent on %s go out once, with their value', async (on, early) => {
    const notebook = await open()
    const other = await court.deploy(notebookCode)
    const hash = await court.send(notebook, 'relay', [other, on], { value: 9n })
    await court.work()
    expect(await court.read(other, 'read')).toEqual(early)
    await court.appeal(hash)
    await court.drain()
    expect(await court.read(other, 'read', 'finalized')).toEqual(['0 yes'])
    expect([await balanceOf(notebook), await balanceOf(other)]).toEqual([0n, 9n])
    const { children } = await court.record(hash)
    expect((await court.record(children[0])).transaction).toMatchObject({
      sender: notebook,
      origin: alice,
      triggeredOn: on,
    })
  })

  test('reserve their value at acceptance, and pay a plain account only at finality', async () => {
    const notebook = await open()
    await court.send(notebook, 'pay', [bob, 8n], { value: 10n })
    const overdraft = await court.send(notebook, 'pay', [bob, 8n])
    await court.work()
    expect([await balanceOf(notebook), await balanceOf(bob)]).toEqual([2n, 0n])
    expect(decodeResult((await court.record(overdraft)).transaction.result).kind).toBe('vm_error')
    await court.drain()
    expect([await balanceOf(notebook), await balanceOf(bob)]).toEqual([2n, 8n])
  })

  test('deploy a contract at the address that its parent worked out, and only once', async () => {
    const notebook = await open()
    const hashes = [
      await court.send(notebook, 'spawn', [notebookCode, 7n]),
      await court.send(notebook, 'spawn', [notebookCode, 7n]),
    ]
    await court.drain()
    const [first, second] = await Promise.all(hashes.map(court.record))
    expect(await court.read(decodeResult(first.transaction.result).value.hex, 'read')).toEqual([])
    expect(decodeResult((await court.record(second.children[0])).transaction.result).message).toBe(
      'invalid_contract address_taken',
    )
  })

  test("from outside a case never reach a case's judge, and return their value", async () => {
    const notebook = await open()
    const deployment = court.prepare({
      ...{ kind: 'deploy', code: notebookCode, calldata: encodeCall({}), mode: 'leader_only' },
      case: { id: 'case', appellants: [] },
    })
    const judge = deployment.recipient
    const relay = async () => {
      const options = { value: 9n, mode: 'leader_only' }
      const hash = await court.send(notebook, 'relay', [judge, 'accepted'], options)
      await court.drain()
      return (await court.record((await court.record(hash)).children[0])).transaction
    }
    // This one takes the first place in the lane, before there is a judge.
    await relay()
    await court.submit(deployment)
    expect(await relay()).toMatchObject({
      status: 'CANCELED',
      reason: expect.stringContaining("is a case's judge"),
    })
    expect([await court.read(judge, 'read'), await balanceOf(notebook)]).toEqual([[], 18n])
  })

  test('cannot multiply without end', async () => {
    const notebook = await open()
    const root = await court.send(notebook, 'multiply', [], { mode: 'leader_only' })
    for (let round = 0; round < 27; round++) await court.perform({ queue: 'rounds', key: notebook })
    const rows = await court.query(
      `select status <> 'CANCELED' as lives, count(*)::int from transactions where root_hash = $1 group by 1 order by 1`,
      [root],
    )
    expect(rows).toEqual([
      { lives: false, count: 80 },
      { lives: true, count: 1000 },
    ])
  })
})

test('a contract is expected even if its deployment finalizes during the check', async () => {
  await open()
  const deployment = { kind: 'deploy', code: notebookCode, calldata: encodeCall({}) }
  const address = (await court.submit({ ...deployment, mode: 'leader_only' })).slice(0, 42)
  const { $client: pool } = court.store.sql
  const query = pool.query.bind(pool)
  const firstLook = vi.spyOn(pool, 'query').mockImplementationOnce(async (...given) => {
    const result = await query(...given)
    await court.work()
    return result
  })
  expect(await expectsContract(court.store, address)).toBe(true)
  firstLook.mockRestore()
  expect(await court.read(address, 'read', 'finalized')).toEqual([])
})

test('only its sender can cancel a transaction, and only before it starts', async () => {
  const notebook = await open()
  const cancel = (hash, sender) =>
    court.store.transaction((tx) => cancelTransaction(tx, { hash, sender }))
  const [first, second] = [
    await court.send(notebook, 'note', ['a'], { value: 3n }),
    await court.send(notebook, 'note', ['b']),
  ]
  await expect(cancel(first, bob)).rejects.toMatchObject({ code: 'forbidden' })
  await cancel(first, alice)
  await court.work()
  await expect(cancel(second, alice)).rejects.toMatchObject({ code: 'conflict' })
  expect([await court.read(notebook, 'read'), await balanceOf(alice)]).toEqual([['0 b'], 3n])
})
