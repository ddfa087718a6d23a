import { deriveSeed, type Mode } from '@assize/consensus'
import {
  getBalance,
  getTransaction,
  getWindowOverride,
  mint,
  type Reader,
  Refusal,
  type Simulation,
  type StoreTransaction,
  type SubmitParameters,
  spendQuota,
  submitTransaction,
  takeTurn,
} from '@assize/db'
import { bytesToHex, formatEther, type Hex, slice, zeroAddress } from 'viem'
import type { Services } from '../dependencies.js'
import {
  assertDevelopment,
  checkCalldata,
  checkCode,
  checkCommittee,
  checkRecipient,
  checkSender,
  checkValue,
} from './admission.js'
import type { Caller } from './caller.js'

export type Execution = {
  calldata: Uint8Array
  mode: Mode
  committeeSize: number
  rotationsMax: number
}

export type Action =
  | { kind: 'transfer'; recipient: Hex }
  | ({ kind: 'call'; recipient: Hex } & Execution)
  | ({ kind: 'deploy'; code: Uint8Array } & Execution)

export type Submission = Action & {
  hash: Hex
  /** The caller has checked that the sender asked for this. */
  sender: Hex
  value: bigint
  nonce: bigint
  simulation?: Simulation | undefined
}

/** Admits a transaction and queues it, in the commit that records how it was asked for. */
export async function submit(
  services: Services,
  tx: StoreTransaction,
  caller: Caller,
  submission: Submission,
): Promise<void> {
  checkSender(submission.sender)
  if (submission.simulation) assertDevelopment(services, 'sim_config')
  if (!caller.isTrusted) await spendQuota(tx, submission.sender)
  await submitTransaction(tx, await admit(services, tx, submission))
}

/** Checks a transaction against every limit but its sender's permit, and changes nothing. */
export async function admit(
  services: Services,
  reader: Reader,
  submission: Submission,
): Promise<SubmitParameters> {
  const { hash, sender, value } = submission
  checkSender(sender)
  checkValue(services, value)

  const recipient = submission.kind === 'deploy' ? contractAddressOf(hash) : submission.recipient
  const [windowSeconds] = await Promise.all([
    getWindowSeconds(services, reader),
    submission.kind === 'call' && checkRecipient(reader, submission),
  ])
  if (submission.kind === 'transfer') await checkFunds(reader, sender, value)
  else {
    if (submission.kind === 'deploy') checkCode(services, submission.code)
    checkCalldata(services, submission.calldata)
    checkCommittee(services, submission)
    await services.checkBacklog(reader, { sender, recipient })
  }
  return {
    ...submission,
    recipient,
    chainId: BigInt(services.chainId),
    windowSeconds,
    mintShortfall: services.mode === 'development',
  }
}

/** The faucet, and the operator's grants. The balance is credited at once, by a transfer whose hash this returns. */
export async function fund(
  services: Services,
  recipient: Hex,
  value: bigint,
  hash = bytesToHex(crypto.getRandomValues(new Uint8Array(32))),
): Promise<Hex> {
  checkValue(services, value)
  const chainId = BigInt(services.chainId)
  await services.store.transaction(async (tx) => {
    await takeTurn(tx, hash)
    if (await getTransaction(tx, hash)) return
    // Minted in full, since the zero address also holds the bonds that were burnt.
    await mint(tx, zeroAddress, value)
    const transfer = { hash, chainId, sender: zeroAddress, recipient, value, windowSeconds: 0 }
    await submitTransaction(tx, { kind: 'transfer', ...transfer })
  })
  return hash
}

/** The appeal window that a transaction would get now. */
export async function getWindowSeconds(services: Services, reader: Reader): Promise<number> {
  const configured = services.finalityWindowSeconds
  if (services.mode === 'production') return configured
  return (await getWindowOverride(reader, configured)) ?? configured
}

function contractAddressOf(deployment: Hex): Hex {
  return slice(deriveSeed(deployment, 'contract'), 12)
}

/** A wallet takes any receipt for success, so a transfer that cannot be made gets none. */
async function checkFunds(reader: Reader, sender: Hex, value: bigint): Promise<void> {
  const balance = await getBalance(reader, sender)
  if (balance >= value) return
  const shortfall = `${sender} has ${formatEther(balance)} GEN and cannot send ${formatEther(value)}.`
  throw new Refusal('insufficient_funds', shortfall)
}
