import { eq, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import { prepared } from '../prepared.js'
import type { ValidatorProfile } from '../schema/transactions.js'
import { validators } from '../schema/validators.js'
import type { Reader, StoreTransaction } from '../store.js'

export type Validator = typeof validators.$inferSelect

export function listValidators(reader: Reader): Promise<Validator[]> {
  return reader.sql.select().from(validators).orderBy(validators.createdAt, validators.address)
}

/** Adds a validator, or changes the one at that address. Rounds that are under way keep the old one. */
export async function saveValidator(
  tx: StoreTransaction,
  {
    address,
    stake,
    keyReference,
    model,
    script = null,
  }: Omit<typeof validators.$inferInsert, 'createdAt'>,
): Promise<void> {
  const settings = { stake, keyReference, model, script }
  await tx.sql
    .insert(validators)
    .values({ address, ...settings, createdAt: tx.now })
    .onConflictDoUpdate({ target: validators.address, set: settings })
}

/** False when there is none at that address. Its past seats and votes stay. */
export async function removeValidator(tx: StoreTransaction, address: Hex): Promise<boolean> {
  const removed = await tx.sql.delete(validators).where(eq(validators.address, address)).returning()
  return removed.length > 0
}

// As one document, which takes a fraction of the time to read that its cells would.
const selectProfiles = prepared((db) => {
  const { address, keyReference, model, script, stake, createdAt } = validators
  const profile = sql`json_build_object('address', ${address}, 'keyReference', ${keyReference},
    'model', ${model}, 'script', ${script}, 'stake', ${stake}::text)`
  const profiles = sql<
    ValidatorProfile[] | null
  >`json_agg(${profile} order by ${createdAt}, ${address})`
  return db.select({ profiles }).from(validators)
})

/** Everyone who may sit on a transaction that brings no validators of its own. */
export async function loadPool(reader: Reader): Promise<ValidatorProfile[]> {
  const [pool] = await selectProfiles(reader, {})
  return pool?.profiles ?? []
}
