import type { Response } from 'undici'
import { DeadlineError, withSignal } from '../../abortable.js'
import { InfrastructureFault } from '../../fault.js'
import { CatchableError } from '../catchable-error.js'
import type { GuardedFetch } from './guarded-fetch.js'

/** Counted after decompression. */
export const responseBytesMax = 8 * 1024 * 1024
export const loadTimeoutMs = 30_000

export type HttpRequest = {
  method: string
  url: URL
  /** Values hold one character per byte. */
  headers: Record<string, string>
  body: Uint8Array | null
}

export type HttpResponse = { status: number; headers: Map<string, string>; body: Uint8Array }

/** These describe the connection or the bytes on it, which are ours to manage. */
const transportHeaders = new Set([
  'accept-encoding',
  'connection',
  'content-length',
  'expect',
  'host',
  'keep-alive',
  'proxy-authorization',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
])

/** The machine has run out of something, which says nothing about the site. */
const ownFailures = new Set(['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'ENETDOWN'])

/** Follows redirects and undoes compression. A 4xx or 5xx is a response like any other. */
export async function sendRequest(
  client: GuardedFetch,
  request: HttpRequest,
  limits: { signal: AbortSignal; timeoutMs?: number },
): Promise<HttpResponse> {
  const { signal: parent, timeoutMs = loadTimeoutMs } = limits
  const url = new URL(request.url)
  url.username = ''
  url.password = ''
  const init = { method: request.method, headers: headersOf(request), body: request.body }
  let stage: 'SENDING_REQUEST' | 'READING_BODY' = 'SENDING_REQUEST'
  try {
    return await withSignal({ parents: [parent], timeoutMs }, async (signal) => {
      const response = await client.fetch(url.href, { ...init, signal })
      stage = 'READING_BODY'
      return {
        status: response.status,
        headers: readHeaders(response),
        body: await readBody(response),
      }
    })
  } catch (error) {
    parent.throwIfAborted()
    if (error instanceof CatchableError) throw error
    const reason = reasonOf(error)
    if (ownFailures.has(reason)) throw new InfrastructureFault(`A web request failed: ${reason}.`)
    throw new CatchableError(stage, `The request to ${url.host} failed: ${reason}.`)
  }
}

function headersOf({ url, headers }: HttpRequest): Record<string, string> {
  const all = new Map([['user-agent', 'Mozilla/5.0 (compatible; Assize)']])
  if (url.username || url.password) {
    const pair = `${url.username}:${url.password}`.replace(/%([0-9a-f]{2})/gi, (_, hex: string) =>
      String.fromCharCode(Number.parseInt(hex, 16)),
    )
    all.set('authorization', `Basic ${btoa(pair)}`)
  }
  for (const [name, value] of Object.entries(headers)) {
    if (!transportHeaders.has(name.toLowerCase())) all.set(name.toLowerCase(), value)
  }
  return Object.fromEntries(all)
}

function readHeaders({ headers }: Response): Map<string, string> {
  // `get` joins a repeated Set-Cookie, of which iteration would keep only the last.
  const all = new Map([...headers.keys()].map((name) => [name, headers.get(name) ?? '']))
  if (/^(x-gzip|gzip|deflate|br)$/i.test(all.get('content-encoding') ?? '')) {
    all.delete('content-encoding')
    all.delete('content-length')
  }
  return all
}

async function readBody({ body }: Response): Promise<Uint8Array> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of body ?? []) {
    size += chunk.length
    if (size > responseBytesMax) {
      throw new CatchableError('READING_BODY', `The response is over ${responseBytesMax} bytes.`)
    }
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

/** A code where there is one, since a system error's text may name addresses. */
function reasonOf(error: unknown): string {
  if (error instanceof DeadlineError) return error.message
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error
  if (!(cause instanceof Error)) return 'unknown error'
  return 'code' in cause && typeof cause.code === 'string' ? cause.code : cause.message
}
