import type { Inspection } from '@assize/chains'
import {
  abandonAttempts,
  listAttempts,
  type Settlement,
  type SettlementAttempt,
  type SettlementChanges,
  updateSettlement,
} from '@assize/db'
import { Blocked, refusalsMax } from './blocked.js'
import { ageMs, isActive, nextLookAt, type Pass } from './context.js'
import { findPlace, isGuarded, readEffect } from './effect.js'
import { broadcast, send } from './send.js'

/** Each bump adds a tenth, so the fee cap usually ends them long before this does. */
const attemptsPerNonceMax = 50
const unblocked = { blocker: null, reason: null, failures: 0 } as const

/** Takes a settlement one step on, from what the chain says now. Throws what blocks it. */
export async function advance(pass: Pass, settlement: Settlement): Promise<void> {
  const attempts = await listAttempts(pass.store, settlement.id)
  if (settlement.status === 'confirmed') return watch(pass, settlement, attempts)
  if (isOvertaken(settlement)) return watchClosing(pass, settlement)
  const newest = attempts.at(-1)
  if (!newest) {
    return isActive(settlement.status)
      ? begin(pass, settlement)
      : save(pass, settlement, { nextTryAt: null })
  }

  const seen = await pass.adapter.inspect(attempts)
  if (seen.state === 'landed' && !seen.confirmed) {
    const { txHash, height } = seen
    const progress = isActive(settlement.status) && seen.succeeded
    return wait(
      pass,
      settlement,
      newest.createdAt,
      progress ? { ...unblocked, status: 'landed', txHash, height } : {},
    )
  }
  if (seen.state === 'landed' && seen.succeeded) return confirm(pass, settlement, seen)
  if (seen.state !== 'pending') return startOver(pass, settlement, seen)
  if (!isActive(settlement.status)) return wait(pass, settlement, newest.createdAt, {})
  return push(pass, settlement, newest, attempts.length)
}

/** Nothing of ours is out. The chain is asked first, since the database may be an older one. */
async function begin(pass: Pass, settlement: Settlement): Promise<void> {
  const { adapter } = pass
  const { call } = settlement
  const latest = await readEffect(adapter, call, 'latest')
  if (latest.state === 'owed') {
    if (settlement.refusals < refusalsMax) return send(pass, settlement)
    throw new Blocked('reverted', 'It passes the simulation, but keeps failing once it is mined.')
  }

  const confirmed = await readEffect(adapter, call, 'confirmed')
  if (confirmed.state === 'done') {
    const { txHash, height } = (await findPlace(adapter, call)) ?? { txHash: null, height: null }
    return confirm(pass, settlement, { txHash, height })
  }
  if (confirmed.state === 'obsolete') {
    const { reason } = confirmed
    pass.logger.warn(
      { settlementId: settlement.id, caseId: settlement.caseId, reason },
      'A settlement is cancelled',
    )
    const { height } = await adapter.readHead()
    const changes = { ...unblocked, status: 'cancelled', reason, txHash: null, height } as const
    return wait(pass, settlement, settlement.createdAt, changes)
  }
  const reason = 'Another transaction has done this or ruled it out, and waits to be confirmed.'
  return wait(pass, settlement, settlement.createdAt, { ...unblocked, reason })
}

/** An attempt is out and has not landed: the same bytes again, or a higher fee once it is stuck. */
async function push(
  pass: Pass,
  settlement: Settlement,
  newest: SettlementAttempt,
  attemptCount: number,
): Promise<void> {
  const blocked = await broadcast(pass, newest)
  // A Solana transaction cannot be replaced. It lands or expires.
  if (newest.nonce === null || ageMs(pass, newest.createdAt) < pass.settings.stuckAfterMs) {
    if (blocked) throw blocked
    const changes = { ...unblocked, status: 'sent', txHash: newest.txHash, height: null } as const
    return wait(pass, settlement, newest.createdAt, changes)
  }
  const keyIsOurs = newest.feePayer === pass.feePayer.address
  if (keyIsOurs && attemptCount < attemptsPerNonceMax) return send(pass, settlement, newest)
  // The fee payer has been changed. If both transactions land, the contract refuses the second.
  if (!keyIsOurs && isGuarded(settlement.call))
    return startOver(pass, settlement, { state: 'dead' })
  throw (
    blocked ??
    new Blocked('not_mined', `${newest.txHash} is not mined, and its fee cannot be raised.`)
  )
}

/** Our attempts are over without effect, so a new one may be signed. */
async function startOver(pass: Pass, settlement: Settlement, seen: Inspection): Promise<void> {
  const { call } = settlement
  const active = isActive(settlement.status)
  let outcome: SettlementChanges = { status: 'pending', txHash: null, height: null }
  if (seen.state === 'dead' && !isGuarded(call)) {
    // A node that has lost a receipt gives the same answer as one that saw another transaction.
    const reason = `The nonce of ${settlement.txHash} is used, but no receipt was found. Retry if the call was not made.`
    outcome = { status: 'parked', blocker: 'outcome_unknown', reason }
    if (active)
      pass.logger.error(
        { settlementId: settlement.id, caseId: settlement.caseId, reason },
        'A settlement is parked',
      )
  } else if (seen.state === 'landed') {
    outcome.refusals = settlement.refusals + 1
  }
  await pass.write(async (tx) => {
    await abandonAttempts(tx, settlement.id)
    await updateSettlement(tx, settlement, { ...(active ? outcome : {}), nextTryAt: tx.now })
  })
}

async function confirm(
  pass: Pass,
  settlement: Settlement,
  { txHash, height }: Pick<Settlement, 'txHash' | 'height'>,
): Promise<void> {
  const confirmedAt = pass.store.now()
  const changes = { ...unblocked, status: 'confirmed', txHash, height, confirmedAt } as const
  await wait(pass, settlement, confirmedAt, changes)
  pass.logger.info(
    { settlementId: settlement.id, caseId: settlement.caseId, txHash },
    'A settlement is confirmed',
  )
}

/** A confirmed payout that a reorg has undone is owed again. */
async function watch(
  pass: Pass,
  settlement: Settlement,
  attempts: SettlementAttempt[],
): Promise<void> {
  const { adapter, settings } = pass
  const stands = isGuarded(settlement.call)
    ? (await readEffect(adapter, settlement.call, 'latest')).state === 'done'
    : (await adapter.inspect(attempts)).state !== 'pending'
  if (!stands) return reopen(pass, settlement)
  const since = settlement.confirmedAt ?? settlement.createdAt
  const over = ageMs(pass, since) >= settings.watchMs
  await save(pass, settlement, {
    failures: 0,
    nextTryAt: over ? null : nextLookAt(pass, since, settings.watchMs),
  })
}

/** Cancelled by the chain, at or below `height`, and not by an operator or a withdrawal. */
function isOvertaken({ status, txHash, height }: Settlement): boolean {
  return status === 'cancelled' && txHash === null && height !== null
}

/** A ruling is owed again once a reorg has undone the refund or the payout that ruled it out. */
async function watchClosing(pass: Pass, settlement: Settlement): Promise<void> {
  const { adapter, settings, store } = pass
  const { call, createdAt } = settlement
  const effect = await readEffect(adapter, call, 'confirmed')
  if (effect.state !== 'obsolete') {
    const changes = { ...unblocked, status: 'pending', height: null } as const
    return save(pass, settlement, { ...changes, nextTryAt: store.now() })
  }
  const over = ageMs(pass, createdAt) >= settings.watchMs
  const nextTryAt = over ? null : nextLookAt(pass, createdAt, settings.watchMs)
  await save(pass, settlement, { ...unblocked, reason: effect.reason, nextTryAt })
}

export async function reopen(pass: Pass, settlement: Settlement): Promise<void> {
  const { id: settlementId, chainId, txHash } = settlement
  const changes = { status: 'sent', height: null, confirmedAt: null, failures: 0 } as const
  await pass.write(async (tx) => {
    await updateSettlement(tx, settlement, { ...changes, nextTryAt: tx.now })
    tx.schedule({ queue: 'settlements', key: chainId })
  })
  pass.logger.warn({ settlementId, txHash }, 'A confirmed settlement has left the chain')
}

function wait(
  pass: Pass,
  settlement: Settlement,
  since: Date,
  changes: SettlementChanges,
): Promise<void> {
  const nextTryAt = nextLookAt(pass, since, pass.settings.backoffMsMax)
  return save(pass, settlement, { ...changes, nextTryAt })
}

async function save(pass: Pass, settlement: Settlement, changes: SettlementChanges): Promise<void> {
  await pass.write((tx) => updateSettlement(tx, settlement, changes))
}
