import { defaultCommitteeSize, type Mode } from '@assize/consensus'
import { and, eq } from 'drizzle-orm'
import type { Hex } from 'viem'
import { Refusal } from '../errors.js'
import { credit, debit, describeShortfall, getBalance, mint, tryDebit } from '../ledger/balances.js'
import { prepared, type Slots } from '../prepared.js'
import { isOneOf } from '../schema/columns.js'
import { contractCodes } from '../schema/state.js'
import {
  type Simulation,
  type Transaction,
  transactions,
  unfinishedStatuses,
} from '../schema/transactions.js'
import { saveCode } from '../state/codes.js'
import type { Reader, StoreTransaction } from '../store.js'
import { insertTransaction } from './insert.js'
import { advance, findTransaction } from './rows.js'

/** Addresses and hashes are lowercase. For a deployment, `recipient` is the new contract's address. */
export type SubmitParameters = {
  hash: Hex
  chainId: bigint
  sender: Hex
  recipient: Hex
  windowSeconds: number
  value?: bigint
  nonce?: bigint
  mode?: Mode
  committeeSize?: number
  rotationsMax?: number
  /** Only a ruling waits for appeals, and only from `appellants`; the rest finalizes at once. */
  case?: { id: string; appellants: readonly string[] }
  simulation?: Simulation
  /** Creates whatever GEN the sender lacks: for development, the faucet and grants. */
  mintShortfall?: boolean
  /** Random unless given. */
  seed?: Hex
} & (
  | { kind: 'transfer' }
  | { kind: 'call'; calldata: Uint8Array }
  | { kind: 'deploy'; calldata: Uint8Array; code: Uint8Array }
)

/** Queues a transaction and takes its value from the sender. A hash that exists changes nothing. */
export async function submitTransaction(
  tx: StoreTransaction,
  parameters: SubmitParameters,
): Promise<'created' | 'exists'> {
  const { hash, kind, chainId, sender, recipient, value = 0n, mode = 'normal' } = parameters
  const [earlier, hasRecipient] = await Promise.all([
    findTransaction(tx, hash),
    kind !== 'call' || expectsContract(tx, recipient),
  ])
  if (earlier) return 'exists'
  if (!hasRecipient) {
    throw new Refusal(
      'not_found',
      `There is no contract at ${recipient}: deploy one, or check the address.`,
    )
  }
  const transaction = await insertTransaction(tx, {
    ...{ hash, kind, chainId, sender, recipient, value, mode },
    origin: sender,
    nonce: parameters.nonce ?? 0n,
    calldata: parameters.kind === 'transfer' ? new Uint8Array() : parameters.calldata,
    codeHash: parameters.kind === 'deploy' ? await saveCode(tx, parameters.code) : null,
    committeeSize: mode === 'normal' ? (parameters.committeeSize ?? defaultCommitteeSize) : 1,
    rotationsMax: parameters.rotationsMax ?? 3,
    windowSeconds: mode === 'normal' ? parameters.windowSeconds : 0,
    caseId: parameters.case?.id,
    appellants: parameters.case && [...parameters.case.appellants],
    simulation: parameters.simulation,
    seed: parameters.seed,
    valueHeld: kind === 'transfer' ? 0n : value,
  })
  if (!transaction) return 'exists'

  if (parameters.mintShortfall && value > 0n) {
    const shortfall = value - (await getBalance(tx, sender))
    if (shortfall > 0n) await mint(tx, sender, shortfall)
  }
  if (kind !== 'transfer') await debit(tx, sender, value)
  else if (await tryDebit(tx, sender, value)) await completeTransfer(tx, transaction)
  else await failTransfer(tx, transaction)
  return 'created'
}

const selectDeployed = prepared((db, { address }: Slots<{ address: Hex }>) =>
  db
    .select({ address: contractCodes.address })
    .from(contractCodes)
    .where(eq(contractCodes.address, address))
    .limit(1),
)

/** Whether a contract lives at an address, or its deployment may still succeed. */
export async function expectsContract(reader: Reader, address: Hex): Promise<boolean> {
  const isDeployed = async (): Promise<boolean> =>
    (await selectDeployed(reader, { address })).length > 0
  if (await isDeployed()) return true
  const deploying = await reader.sql
    .select({ hash: transactions.hash })
    .from(transactions)
    .where(
      and(
        eq(transactions.recipient, address),
        eq(transactions.kind, 'deploy'),
        isOneOf(transactions.status, unfinishedStatuses),
      ),
    )
    .limit(1)
  // The deployment may have finished between the two looks.
  return deploying.length > 0 || isDeployed()
}

/** The value has left the sender already. */
export async function completeTransfer(tx: StoreTransaction, transfer: Transaction): Promise<void> {
  await credit(tx, transfer.recipient, transfer.value)
  await advance(tx, transfer, ['FINALIZED'], {
    valueHeld: 0n,
    decision: 'ACCEPTED',
    decidedAt: tx.now,
  })
}

async function failTransfer(tx: StoreTransaction, transfer: Transaction): Promise<void> {
  const finalizeAt = new Date(tx.now.getTime() + transfer.windowSeconds * 1000)
  await advance(tx, transfer, ['UNDETERMINED'], {
    decision: 'UNDETERMINED',
    decidedAt: tx.now,
    finalizeAt,
    reason: await describeShortfall(tx, transfer.sender, transfer.value),
  })
  tx.schedule({ queue: 'finality', key: transfer.recipient, dueAt: finalizeAt })
}
