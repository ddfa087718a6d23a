import { createHash, createPrivateKey, createPublicKey, hkdfSync } from 'node:crypto'
import type { ChainFamily, PrivateKey } from '@assize/chains'
import { base58 } from '@scure/base'
import { mnemonicToAccount } from 'viem/accounts'
import { z } from 'zod'

const anvilMnemonic = 'test test test test test test test test test test test junk'
const anvilAccountsChecked = 20
/** The accounts of the local Solana node. */
const solanaSeeds = Array.from({ length: 10 }, (_, index) =>
  createHash('sha256').update(`assize development key ${index}`).digest(),
)
/** Starts every development key, so that production knows one even when it is copied out. */
const developmentMark = Buffer.from('assize-dev')
const secp256k1Order = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n
const ed25519Pkcs8Header = Buffer.from('302e020100300506032b657004220420', 'hex')

/** Each family and label gets a key that tells nothing of the secret or of any other key. */
export function deriveSeed(secret: string, family: ChainFamily, label: string): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, 'assize', `${family}/${label}`, 32))
}

/** The key of `dev:LABEL`. Anyone can compute it. */
export function developmentKey(family: 'evm', label: string): `0x${string}`
export function developmentKey(family: ChainFamily, label: string): PrivateKey
export function developmentKey(family: ChainFamily, label: string): PrivateKey {
  const seed = deriveSeed('development', family, label)
  developmentMark.copy(seed)
  return formatKey(seed, family)
}

export function formatKey(seed: Buffer, family: ChainFamily): PrivateKey {
  if (family === 'evm') return `0x${seed.toString('hex')}`
  return base58.encode(Buffer.concat([seed, ed25519PublicKey(seed)]))
}

/** The 32 secret bytes of a key as wallets export it, or null if it is none. */
export function parseSeed(text: string, family: ChainFamily): Buffer | null {
  if (family === 'evm') {
    const digits = /^(?:0x)?([0-9a-f]{64})$/i.exec(text)?.[1]
    if (!digits) return null
    const value = BigInt(`0x${digits}`)
    return value > 0n && value < secp256k1Order ? Buffer.from(digits, 'hex') : null
  }
  const pair = Buffer.from((text.startsWith('[') ? parseByteArray(text) : parseBase58(text)) ?? [])
  if (pair.length !== 64) return null
  const seed = pair.subarray(0, 32)
  return ed25519PublicKey(seed).equals(pair.subarray(32)) ? seed : null
}

export function isWellKnownSeed(seed: Buffer): boolean {
  const isSmallNumber = seed.subarray(0, 16).every((byte) => byte === 0)
  const isMarked = seed.subarray(0, developmentMark.length).equals(developmentMark)
  const isListed = [...solanaSeeds, ...anvilSeeds()].some((known) => seed.equals(known))
  return isSmallNumber || isMarked || isListed
}

export function isWellKnownSecret(secret: string): boolean {
  const seed = parseSeed(secret, 'evm') ?? parseSeed(secret, 'solana')
  return secret === anvilMnemonic || (seed !== null && isWellKnownSeed(seed))
}

let anvilSeedsOnce: Uint8Array[] | undefined

function anvilSeeds(): Uint8Array[] {
  if (anvilSeedsOnce) return anvilSeedsOnce
  const parent = mnemonicToAccount(anvilMnemonic, { path: "m/44'/60'/0'/0" }).getHdKey()
  anvilSeedsOnce = Array.from({ length: anvilAccountsChecked }).flatMap(
    (_, index) => parent.deriveChild(index).privateKey ?? [],
  )
  return anvilSeedsOnce
}

function ed25519PublicKey(seed: Buffer): Buffer {
  const der = Buffer.concat([ed25519Pkcs8Header, seed])
  const publicKey = createPublicKey(createPrivateKey({ key: der, format: 'der', type: 'pkcs8' }))
  return publicKey.export({ format: 'der', type: 'spki' }).subarray(-32)
}

function parseBase58(text: string): Uint8Array | null {
  try {
    return base58.decode(text)
  } catch {
    return null
  }
}

function parseByteArray(text: string): number[] | null {
  try {
    return z.array(z.int().min(0).max(255)).parse(JSON.parse(text))
  } catch {
    return null
  }
}
