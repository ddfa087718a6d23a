import { type ApiScope, findSession, Refusal, redeemApiKey, scopes, type User } from '@assize/db'
import { parse } from 'hono/utils/cookie'
import { sha256, stringToBytes } from 'viem'
import type { Services } from '../dependencies.js'
import type { Caller } from '../services/caller.js'
import { type Identity, keylessAddress, roleFor, senderOfKey, senderOfWallet } from './access.js'
import { siteOf } from './origins.js'

export const sessionCookie = 'sessionid'

const partyScopes = scopes.filter((scope) => roleFor[scope] === 'party')

export function bearerOf({ headers }: Request): string | undefined {
  return /^bearer +(\S+)$/i.exec(headers.get('authorization') ?? '')?.[1]
}

/** By bearer key alone, so that no other site can borrow a browser's rights. */
export async function identifyCaller(
  services: Services,
  request: Request,
  key = bearerOf(request),
): Promise<Caller> {
  return toCaller(services, request, key ? await identifyKey(services, key) : null)
}

/** For a caller who has shown a key. It is told if that is no good, and not taken for the public. */
export function assertKnownKey({ identity }: Caller): void {
  if (!identity)
    throw new Refusal('unauthenticated', 'This API key is unknown, expired or revoked.')
}

/** By bearer key, or else by the session cookie if the request comes from a site that we trust. */
export async function identifyVisitor(services: Services, request: Request): Promise<Caller> {
  if (bearerOf(request)) return identifyCaller(services, request)
  const secret = parse(request.headers.get('cookie') ?? '', sessionCookie)[sessionCookie]
  const site = siteOf(services, request)
  const found = secret && site !== 'foreign' ? await findSession(services.store, secret) : null
  if (!found || (!found.user && services.mode !== 'development')) {
    return toCaller(services, request, null)
  }
  const { session, user } = found
  return toCaller(services, request, {
    // A flaw in a dApp's page must not reach the settings, whoever is visiting it.
    ...rightsOf(site === 'own' && session.mayOperate && (user?.isOperator ?? true), scopes),
    ...(user ? walletOf(user) : { actor: 'dev-link', user, sender: keylessAddress('operator') }),
    credential: { kind: 'session', id: session.id },
  })
}

function walletOf(user: User): Pick<Identity, 'actor' | 'user' | 'sender'> {
  return { actor: user.address, user, sender: senderOfWallet(user.address) }
}

function rightsOf(
  isOperator: boolean,
  granted: readonly ApiScope[],
): Pick<Identity, 'role' | 'scopes'> {
  const held = granted.filter((scope) => isOperator || partyScopes.includes(scope))
  const role = held.some((scope) => roleFor[scope] === 'operator') ? 'operator' : 'party'
  return { role, scopes: held }
}

async function identifyKey(
  { store, adminKey }: Services,
  secret: string,
): Promise<Identity | null> {
  if (adminKey && isSameSecret(secret, adminKey)) {
    return {
      ...rightsOf(true, scopes),
      ...{ actor: 'admin-key', user: null, sender: keylessAddress('operator') },
      credential: { kind: 'admin_key' },
    }
  }
  const found = await redeemApiKey(store, secret)
  if (!found) return null
  const { key, user } = found
  return {
    ...rightsOf(user?.isOperator ?? true, key.scopes),
    ...{ actor: `key:${key.id}`, user, sender: senderOfKey(key.name, user) },
    credential: { kind: 'key', id: key.id, expiresAt: key.expiresAt },
  }
}

/** The time of comparing hashes tells nothing of a secret. Web Crypto would cost a wait for a thread. */
function isSameSecret(given: string, known: string): boolean {
  return sha256(stringToBytes(given)) === sha256(stringToBytes(known))
}

function toCaller({ mode }: Services, { signal }: Request, identity: Identity | null): Caller {
  const isTrusted = mode === 'development' || identity?.scopes.includes('operate') === true
  return { identity, isTrusted, signal }
}
