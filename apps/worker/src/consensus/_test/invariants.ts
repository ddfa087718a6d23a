import { deepStrictEqual, equal, ok } from 'node:assert/strict'
import { deriveSeed } from '@assize/consensus'
import { pinState, readPages } from '@assize/db'
import { hexToBytes } from 'viem'
import { nextState, statePage } from './model-vm.js'

// The rules are written out again here, on purpose, and checked against raw rows.
const decided = ['ACCEPTED', 'UNDETERMINED', 'LEADER_TIMEOUT', 'VALIDATORS_TIMEOUT']
const terminal = ['FINALIZED', 'CANCELED']
const juryKinds = ['validator_appeal', 'validators_timeout_appeal']
const transitions = {
  PENDING: 'PROPOSING CANCELED',
  PROPOSING: 'COMMITTING LEADER_TIMEOUT PENDING CANCELED',
  COMMITTING: 'REVEALING PENDING CANCELED',
  REVEALING: 'ACCEPTED VALIDATORS_TIMEOUT PROPOSING UNDETERMINED',
  APPEAL_COMMITTING: 'APPEAL_REVEALING PENDING',
  APPEAL_REVEALING: 'ACCEPTED VALIDATORS_TIMEOUT PENDING',
  ACCEPTED: 'APPEAL_COMMITTING PENDING FINALIZED',
  VALIDATORS_TIMEOUT: 'APPEAL_COMMITTING PENDING FINALIZED',
  UNDETERMINED: 'PROPOSING PENDING FINALIZED',
  LEADER_TIMEOUT: 'PROPOSING PENDING FINALIZED',
}

/** Every row that consensus owns, with each transaction's rounds, seats and appeals attached. */
export async function dump(store) {
  const list = (columns, table, order) =>
    `(select coalesce(json_agg(t order by ${order}), '[]') from (select ${columns} from ${table}) t) as ${table}`
  const seatColumns = `transaction_hash, round, index, role, validator, replaced_for,
    ballot->'statement'->>'vote' as vote, ballot->'statement'->>'seed' as seed`
  const { rows } = await store.sql.execute(`select
    ${list('*', 'transactions', 'sequence')}, ${list('*', 'rounds', 'transaction_hash, number')},
    ${list(seatColumns, 'seats', 'transaction_hash, round, index')},
    ${list('*', 'appeals', 'transaction_hash, round')}, ${list('*', 'accounts', 'address')},
    ${list('*', 'pages', 'address, position')}, ${list('*', 'lanes', 'address')},
    (select coalesce(json_agg(array[transaction_hash, data->>'status'] order by sequence), '[]')
      from events) as changes,
    (select count(*) from journal_entries) as answers`)
  const { transactions, rounds, seats, appeals, ...rest } = rows[0]
  for (const transaction of transactions) {
    const own = (row) => row.transaction_hash === transaction.hash
    delete transaction.sequence
    transaction.appeals = appeals.filter(own)
    transaction.rounds = rounds.filter(own).map((round) => ({
      ...round,
      seats: seats.filter((seat) => own(seat) && seat.round === round.number && !seat.replaced_for),
    }))
  }
  return { transactions, ...rest }
}

/**
 * Checks one step from `before` to `after`. Invariants 13 to 15 are about actions rather than
 * rows, so the simulation checks them where it acts.
 */
export async function checkInvariants({ before, after, store, seen, poolSize, isOneRound }) {
  for (const transaction of after.transactions) {
    const former = before.transactions.find(({ hash }) => hash === transaction.hash)
    if (terminal.includes(former?.status))
      deepStrictEqual(transaction, former, '1: terminal is for ever')
    else if (JSON.stringify(former) !== JSON.stringify(transaction)) {
      checkTransitions(transaction)
      checkFinality(transaction, after)
      for (const round of transaction.rounds) checkRound(transaction, round, { seen, poolSize })
      // It compares the whole lane, which the rounds after the jury's would have changed.
      if (isOneRound) checkJury({ transaction, former, before, after })
    }
    checkChildren(transaction, after)
  }
  checkStarts(before, after)
  checkBooks(after)
  for (const lane of after.lanes) {
    const inLane = (state) =>
      JSON.stringify([
        state.lanes.find(({ address }) => address === lane.address),
        state.pages.filter(({ address }) => address === lane.address),
        laneOf(state, lane.address).map((one) => [tookEffect(one), one.status === 'FINALIZED']),
      ])
    if (inLane(before) !== inLane(after)) await checkState(store, lane.address, after)
  }
}

const laneOf = ({ transactions }, address) =>
  transactions
    .filter(({ recipient, position }) => recipient === address && position !== null)
    .sort((left, right) => left.position - right.position)
const succeeded = (round) =>
  round.outcome === 'ACCEPTED' && round.proposal.result.startsWith('0x00')
const standing = (transaction) => transaction.rounds[transaction.decision_round]
const tookEffect = (transaction) =>
  Boolean(standing(transaction) && succeeded(standing(transaction)))

function checkTransitions({ status, status_changes: changes, kind, mode, appeals }) {
  equal(changes.at(-1).status, status)
  for (const [index, change] of changes.slice(1).entries()) {
    const from = changes[index].status
    const allowed = transitions[from]?.split(' ') ?? []
    if (kind === 'transfer' && from === 'PENDING') allowed.push('FINALIZED', 'UNDETERMINED')
    if (mode === 'leader_only' && from === 'PROPOSING') allowed.push('ACCEPTED')
    if (
      appeals.some(
        ({ outcome, closed_at }) =>
          outcome === 'void' && Date.parse(closed_at) === Date.parse(change.at),
      )
    ) {
      allowed.push(...decided)
    }
    ok(allowed.includes(change.status), `1: ${from} to ${change.status}`)
  }
}

/** One step can end a round and begin the next, so this goes through its changes in their order. */
function checkStarts(before, after) {
  const statuses = new Map(before.transactions.map(({ hash, status }) => [hash, status]))
  const isAtRest = ({ hash }) => [...decided, ...terminal].includes(statuses.get(hash))
  for (const [hash, status] of after.changes.slice(before.changes.length)) {
    if (statuses.get(hash) === 'PENDING' && status === 'PROPOSING') {
      const { recipient, position } = after.transactions.find((one) => one.hash === hash)
      const earlier = laneOf(after, recipient).filter((one) => one.position < position)
      ok(earlier.every(isAtRest), '2: a transaction starts after all earlier ones are decided')
    }
    statuses.set(hash, status)
  }
  for (const { hash, status } of after.transactions) {
    equal(statuses.get(hash), status, '2: the event log has every change')
  }
}

function checkFinality(transaction, after) {
  const earlier = laneOf(after, transaction.recipient).filter(
    ({ position }) => position < transaction.position,
  )
  if (transaction.status !== 'FINALIZED' || transaction.kind === 'transfer') return
  ok(
    earlier.every(({ status }) => terminal.includes(status)),
    '3: finality goes in order',
  )
  ok(
    transaction.appeals.every(({ outcome }) => outcome),
    '3: no appeal is open at finality',
  )
  // A failed leader appeal brings a new deciding round, but no new window.
  const lastFresh = transaction.rounds.findLast(
    (round) =>
      round.kind === 'initial' ||
      transaction.appeals.some((one) => one.round === round.number && one.outcome === 'succeeded'),
  )
  const since = transaction.appeals.filter(({ round }) => round > lastFresh.number)
  const pausedMs = since.reduce(
    (sum, one) => sum + Date.parse(one.closed_at) - Date.parse(one.filed_at),
    0,
  )
  const failed = since.filter(
    ({ outcome, kind }) => outcome === 'failed' && kind !== 'leader_timeout_appeal',
  )
  const openMs =
    Date.parse(transaction.status_changes.at(-1).at) - Date.parse(transaction.decided_at) - pausedMs
  ok(
    openMs >= Math.round(transaction.window_seconds * 1000 * 0.8 ** failed.length),
    '3: the window is over',
  )
}

async function checkState(store, address, after) {
  const effective = laneOf(after, address).filter(tookEffect)
  const views = {
    accepted: effective,
    finalized: effective.filter(({ status }) => status === 'FINALIZED'),
  }
  for (const [view, applied] of Object.entries(views)) {
    const expected = applied.reduce(
      (state, one) =>
        nextState(
          state,
          hexToBytes(`0${one.calldata.slice(1)}`),
          hexToBytes(standing(one).proposal.outputs[0]),
        ),
      new Uint8Array(),
    )
    const pin = await pinState(store, address, view)
    deepStrictEqual(
      await readPages(store, pin, [statePage]),
      [expected],
      `4: ${view} state is the replay`,
    )
  }
  deepStrictEqual(
    after.pages.filter((page) => page.address === address).map(({ position }) => position),
    effective.map(({ position }) => position),
    '5: only an agreed, successful execution writes',
  )
}

function checkRound(transaction, round, { seen, poolSize }) {
  const voters = round.seats.filter(({ role }) => role === 'voter')
  const previous = transaction.rounds.slice(0, round.number)
  const judged = transaction.rounds[round.proposal_round]
  if (round.outcome === 'ACCEPTED' && transaction.mode !== 'leader_only') {
    ok(
      voters.filter(({ vote }) => vote === 'agree').length * 2 > voters.length,
      '6: a majority agreed',
    )
  }
  const leaderSaw = seen.get(judged.seats.find(({ role }) => role === 'proposer').seed)
  for (const { seed } of voters.filter(({ vote }) => vote)) {
    equal(seen.get(seed), leaderSaw, '7: a voter sees the state and time that the leader saw')
  }

  equal(new Set(round.committee).size, round.committee.length, '8: nobody holds two seats')
  if (voters.length > 0)
    deepStrictEqual(voters.map(({ validator }) => validator).sort(), round.committee.toSorted())
  const leaders = previous.map(({ leader }) => leader).filter(Boolean)
  const free = poolSize - new Set([...judged.committee, ...leaders]).size
  const n = judged.committee.length
  if (juryKinds.includes(round.kind)) {
    const k = previous.filter(
      (one) => one.proposal_round === judged.number && one.outcome === 'upheld',
    ).length
    equal(round.committee.length, Math.min(k === 0 ? n + 2 : 2 * k * n + 3, free), '8: jury size')
    ok(
      !round.committee.some((juror) => [...judged.committee, ...leaders].includes(juror)),
      '8: jurors are new',
    )
  } else if (round.number === 0) {
    equal(n, Math.min(transaction.committee_size, poolSize), '8: committee size')
  } else if (round.kind !== 'initial') {
    const base =
      round.kind === 'rotation'
        ? previous.at(-1)
        : previous.findLast(({ outcome }) => decided.includes(outcome))
    // A leader whose own vote went to a substitute is no longer in its committee.
    const staying = base.committee.filter((member) => member !== base.leader).length
    const available = poolSize - new Set([...base.committee, ...leaders]).size + staying
    const wanted =
      round.kind === 'leader_appeal' ? 2 * base.committee.length + 1 : base.committee.length
    equal(n, Math.min(wanted, available), '8: committee size after a rotation or a leader appeal')
  }

  const start = [...previous, round].findLastIndex(({ kind }) => kind !== 'rotation')
  ok(round.number - start <= transaction.rotations_max, '9: rotations keep to the limit')
  ok(
    !previous.some((one) => one.outcome === 'rotated' && one.leader === round.leader),
    '9: a rotated leader stays out',
  )
}

function checkJury({ transaction, former, before, after }) {
  if (former?.status !== 'APPEAL_COMMITTING') return
  const { outcome } = transaction.rounds[former.round_count - 1]
  const later = (state) =>
    laneOf(state, transaction.recipient).filter(({ position }) => position > transaction.position)
  if (outcome === 'overturned' && former.decision === 'ACCEPTED') {
    ok(
      later(after).every(({ status }) => ['PENDING', 'CANCELED'].includes(status)),
      '10: nothing stands on it',
    )
  }
  if (outcome === 'upheld' && transaction.status !== 'FINALIZED') {
    // The same commit finalizes earlier transactions whose windows are over, with their payments.
    const finalized = (state) =>
      laneOf(state, transaction.recipient).filter(({ status }) => status === 'FINALIZED').length
    const books = (state) => [
      state.accounts.filter(({ address }) => BigInt(address) !== 0n),
      state.transactions.length,
      later(state),
    ]
    const standingLater = (state) => later(state).slice(0, later(before).length)
    const untouched = (state) => [
      state.pages,
      finalized(after) === finalized(before) ? books(state) : standingLater(state),
    ]
    deepStrictEqual(untouched(after), untouched(before), '10: a failed appeal changes nothing')
  }
}

function checkChildren(parent, after) {
  const expected = parent.rounds.filter(succeeded).flatMap((round) =>
    round.proposal.messages.flatMap(({ on, calldata, kind, recipient }, index) => {
      const isPayment =
        kind === 'call' &&
        calldata === '0x06' &&
        !after.lanes.some(({ address }) => address === recipient)
      const stage = isPayment ? 'finalized' : on
      const isDue =
        stage === 'accepted' || (parent.status === 'FINALIZED' && round === standing(parent))
      return isDue ? [`${deriveSeed(parent.hash, 'child', round.number, index)} ${stage}`] : []
    }),
  )
  const children = after.transactions.filter(({ parent_hash }) => parent_hash === parent.hash)
  deepStrictEqual(
    children.map(({ hash, triggered_on }) => `${hash} ${triggered_on}`).sort(),
    expected.sort(),
    '11: one child per message that is due',
  )
}

function checkBooks({ accounts, transactions }) {
  const sum = (rows, amountOf) => rows.reduce((total, row) => total + amountOf(row), 0)
  const openBonds = ({ appeals }) => sum(appeals, ({ outcome, bond }) => (outcome ? 0 : bond))
  const inTransit = (one) => one.value_held + one.value_reserved + openBonds(one)
  equal(
    sum(accounts, ({ balance }) => balance) + sum(transactions, inTransit),
    sum(accounts, ({ minted }) => minted),
    '12: the books balance',
  )
  ok(
    accounts.every(({ balance }) => balance >= 0),
    '12: no balance is negative',
  )
  ok(
    transactions.every((one) => !terminal.includes(one.status) || inTransit(one) === 0),
    '12: nothing is stranded',
  )
}
