/** Settlements as cases and operators see them. */
import { and, desc, eq, gt, inArray, isNotNull, isNull, lt, or, sql } from 'drizzle-orm'
import { stringify } from 'viem'
import { Refusal } from '../errors.js'
import { emitSettlementChange } from '../events/describe.js'
import { type Settlement, type SettlementStatus, settlements } from '../schema/settlements.js'
import type { Reader, StoreTransaction } from '../store.js'
import { isUnpaid, type SettlementChanges, updateSettlement } from './progress.js'

export type NewSettlement = Pick<
  Settlement,
  'id' | 'chainId' | 'caseId' | 'transactionHash' | 'call' | 'deadline'
>

/** The alert comes this long before the deadline, or halfway there if that is later. */
const alertLeadMs = 6 * 3_600_000

/** A repeat is harmless. The same id with another call is refused. */
export async function createSettlement(
  tx: StoreTransaction,
  settlement: NewSettlement,
): Promise<Settlement> {
  const { id, chainId, call, deadline } = settlement
  const alertAt = deadline && new Date(+deadline - Math.min(alertLeadMs, (+deadline - +tx.now) / 2))
  const [created] = await tx.sql
    .insert(settlements)
    .values({ ...settlement, status: 'pending', nextTryAt: tx.now, alertAt, createdAt: tx.now })
    .onConflictDoNothing({ target: settlements.id })
    .returning()
  if (created) {
    tx.schedule({ queue: 'settlements', key: chainId })
    emitSettlementChange(tx, null, created)
    return created
  }
  const earlier = await lockSettlement(tx, id)
  if (earlier.chainId === chainId && stringify(earlier.call) === stringify(call)) return earlier
  throw new Refusal('conflict', `Settlement ${id} exists already, with another call.`)
}

export async function getSettlement(reader: Reader, id: string): Promise<Settlement | null> {
  const [settlement] = await reader.sql.select().from(settlements).where(eq(settlements.id, id))
  return settlement ?? null
}

export type SettlementFilter = {
  limit: number
  /** A `sequence`. */
  before?: number
  chainId?: string
  status?: SettlementStatus
  caseIds?: readonly string[]
  /** Only those that are unpaid with their deadline near, or past. */
  alerting?: boolean
}

/** Newest first. */
export function listSettlements(reader: Reader, filter: SettlementFilter): Promise<Settlement[]> {
  const { limit, before, chainId, status, caseIds, alerting } = filter
  return reader.sql
    .select()
    .from(settlements)
    .where(
      and(
        before === undefined ? undefined : lt(settlements.sequence, before),
        chainId === undefined ? undefined : eq(settlements.chainId, chainId),
        status && eq(settlements.status, status),
        caseIds && inArray(settlements.caseId, [...caseIds]),
        alerting ? and(isUnpaid, isNotNull(settlements.alertedAt)) : undefined,
      ),
    )
    .orderBy(desc(settlements.sequence))
    .limit(limit)
}

/** Tries a waiting or parked settlement again at once. */
export async function retrySettlement(tx: StoreTransaction, id: string): Promise<Settlement> {
  const settlement = refuseIfOver(await lockSettlement(tx, id), 'retried')
  const status = settlement.status === 'parked' ? 'pending' : settlement.status
  return intervene(tx, settlement, {
    status,
    blocker: null,
    reason: null,
    failures: 0,
    refusals: 0,
  })
}

/** Stops the sending until `retrySettlement`. A transaction that is already out may still land. */
export async function parkSettlement(
  tx: StoreTransaction,
  id: string,
  reason = 'An operator parked it.',
): Promise<Settlement> {
  const settlement = refuseIfOver(await lockSettlement(tx, id), 'parked')
  return intervene(tx, settlement, { status: 'parked', blocker: 'operator', reason })
}

/** Gives a settlement up for good, unless it is confirmed. One already out may still land. */
export async function cancelSettlement(
  tx: StoreTransaction,
  id: string,
  reason: string,
): Promise<Settlement> {
  const settlement = await lockSettlement(tx, id)
  if (settlement.status === 'confirmed' || settlement.status === 'cancelled') return settlement
  return intervene(tx, settlement, { status: 'cancelled', blocker: null, reason })
}

/** After a reorg: has the sender look again at what it saw confirmed, or ruled out, in the dropped blocks. */
export async function recheckSettlements(
  tx: StoreTransaction,
  chainId: string,
  keptHeight: number,
): Promise<void> {
  await tx.sql
    .update(settlements)
    .set({ nextTryAt: tx.now, revision: sql`${settlements.revision} + 1` })
    .where(
      and(
        eq(settlements.chainId, chainId),
        or(
          and(eq(settlements.status, 'confirmed'), isNull(settlements.height)),
          and(
            inArray(settlements.status, ['confirmed', 'cancelled']),
            gt(settlements.height, keptHeight),
          ),
        ),
      ),
    )
  tx.schedule({ queue: 'settlements', key: chainId })
}

async function lockSettlement(tx: StoreTransaction, id: string): Promise<Settlement> {
  const [found] = await tx.sql
    .select()
    .from(settlements)
    .where(eq(settlements.id, id))
    .for('update')
  if (!found) throw new Refusal('not_found', `There is no settlement ${id}.`)
  return found
}

function refuseIfOver(settlement: Settlement, verb: string): Settlement {
  const { id, status } = settlement
  if (status !== 'confirmed' && status !== 'cancelled') return settlement
  throw new Refusal('conflict', `Settlement ${id} is ${status}, so it cannot be ${verb}.`)
}

function intervene(
  tx: StoreTransaction,
  settlement: Settlement,
  changes: SettlementChanges,
): Promise<Settlement> {
  tx.schedule({ queue: 'settlements', key: settlement.chainId })
  return updateSettlement(tx, settlement, { ...changes, nextTryAt: tx.now })
}
