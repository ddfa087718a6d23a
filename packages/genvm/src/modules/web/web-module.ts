import type { CalldataValue } from '@assize/calldata'
import { DeadlineError, withSignal } from '../../abortable.js'
import { InfrastructureFault } from '../../fault.js'
import type { SlowCall } from '../../journal.js'
import type { Ticket } from '../../turns.js'
import { CatchableError } from '../catchable-error.js'
import type { Outcome } from '../outcome.js'
import type { Script } from '../settings.js'
import { type AddressGuard, ForbiddenUrlError } from './address-guard.js'
import type { BrowserRenderer } from './browser-renderer.js'
import { createGuardedFetch } from './guarded-fetch.js'
import { type HttpResponse, loadTimeoutMs, sendRequest } from './http-request.js'
import { loadFailed } from './page.js'
import { toWebCall, type WebCall } from './web-call.js'

export type WebModule = {
  answer(
    call: SlowCall,
    seat: { script: Script | undefined; signal: AbortSignal },
  ): Promise<Outcome>
  close(): Promise<void>
}

export type WebModuleParameters = { guard: AddressGuard; browserPath: string | null }

export function createWebModule({ guard, browserPath }: WebModuleParameters): WebModule {
  const client = createGuardedFetch(guard)
  let browser: Promise<BrowserRenderer> | undefined

  async function load(call: WebCall, signal: AbortSignal, ticket: Ticket): Promise<CalldataValue> {
    const url = guard.checkUrl(call.url)
    if (call.mode === 'request') {
      return present(call, await sendRequest(client, { ...call, url }, { signal }), signal)
    }
    if (browserPath !== null) {
      browser ??= import('./browser-renderer.js').then(({ createBrowserRenderer }) =>
        createBrowserRenderer({ executablePath: browserPath, guard }),
      )
      return (await browser).render({ ...call, url }, signal, ticket)
    }
    if (call.mode === 'screenshot') {
      throw new InfrastructureFault(
        'The contract asked for a screenshot, but the worker has no browser: install Chromium.',
        { retryable: false },
      )
    }
    const headers = { accept: 'text/html,*/*;q=0.8', 'accept-language': 'en-US' }
    const request = { method: 'GET', url, headers, body: null }
    return present(
      call,
      await sendRequest(client, request, { signal }).catch(asLoadFailure),
      signal,
    )
  }

  return {
    async answer(slowCall, { script, signal }): Promise<Outcome> {
      const call = toWebCall(slowCall)
      const scripted = findScripted(call, script)
      const fetchedWith = call.mode === 'request' || browserPath === null ? 'http' : 'browser'
      const notes: Outcome['notes'] = scripted ? { scripted: true } : { fetchedWith }
      try {
        const ok = await (scripted ? present(call, scripted, signal) : load(call, signal, slowCall))
        return { reply: { ok }, notes }
      } catch (error) {
        if (!(error instanceof CatchableError)) throw error
        const context = { ...error.context, url: call.url.slice(0, 2048) }
        return { reply: new CatchableError(error.code, error.message, context).toReply(), notes }
      }
    },

    async close(): Promise<void> {
      await Promise.all([client.close(), browser?.then((renderer) => renderer.close())])
    },
  }
}

/** A response in the shape that the call asks for. */
async function present(
  { mode }: WebCall,
  response: HttpResponse,
  parent: AbortSignal,
): Promise<CalldataValue> {
  if (mode === 'request') {
    const headers = Object.fromEntries(
      Array.from(response.headers, ([name, value]) => [name, Buffer.from(value, 'latin1')]),
    )
    return { response: { status: BigInt(response.status), headers, body: response.body } }
  }
  if (mode === 'screenshot') {
    throw new InfrastructureFault('A screenshot cannot be scripted.', { retryable: false })
  }
  const { renderPlain } = await import('./render-plain.js')
  const text = await withSignal({ parents: [parent], timeoutMs: loadTimeoutMs }, (signal) =>
    renderPlain(response, mode, signal),
  ).catch((error: unknown) => {
    throw error instanceof DeadlineError ? loadFailed('The page took too long to parse.') : error
  })
  return { text }
}

function asLoadFailure(error: unknown): never {
  const isTransport = error instanceof CatchableError && !(error instanceof ForbiddenUrlError)
  throw isTransport ? loadFailed(error.message) : error
}

/** Null when the script leaves the web alone. */
function findScripted({ url, method }: WebCall, script: Script | undefined): HttpResponse | null {
  const responses = new Map(Object.entries(script?.webRequests ?? {}))
  if (responses.size === 0) return null
  const response = responses.get(url)
  if (response?.method.toUpperCase() !== method) {
    throw new InfrastructureFault(
      `No scripted web response matches ${method} ${url.slice(0, 200)}: add that method and URL.`,
      { retryable: false },
    )
  }
  return { status: response.status, headers: new Map(), body: Buffer.from(response.body) }
}
