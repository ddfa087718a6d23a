import type { Browser } from 'playwright-core'
import { DeadlineError, withSignal } from '../../abortable.js'
import { InfrastructureFault } from '../../fault.js'
import { createFairLimit, type Ticket } from '../../turns.js'
import { CatchableError } from '../catchable-error.js'
import type { AddressGuard } from './address-guard.js'
import { loadTimeoutMs } from './http-request.js'
import { type Chromium, launchChromium, routeThrough } from './launch-chromium.js'
import { loadFailed, type Rendering, type RenderRequest } from './page.js'
import { readPage } from './read-page.js'
import { type SocksProxy, startSocksProxy, trafficBytesMax } from './socks-proxy.js'

const rendersMax = 8

export type BrowserRenderer = {
  render(request: RenderRequest, signal: AbortSignal, ticket?: Ticket): Promise<Rendering>
  close(): Promise<void>
}

export type BrowserRendererParameters = {
  executablePath: string
  guard: AddressGuard
  timeoutMs?: number
}

/** One Chromium, started on first use and after a crash. Each render has a context of its own. */
export function createBrowserRenderer(parameters: BrowserRendererParameters): BrowserRenderer {
  const { executablePath, guard, timeoutMs = loadTimeoutMs } = parameters
  const limit = createFairLimit(rendersMax)
  let running: Promise<Chromium | null> = Promise.resolve(null)

  /** Chained, so that renders which find the browser dead start one between them. */
  async function liveBrowser(): Promise<Browser> {
    const next = running.then(async (current) => {
      if (current?.browser.isConnected()) return current
      await current?.close()
      return launchChromium(executablePath)
    })
    running = next.catch(() => null)
    return (await next).browser
  }

  async function render(request: RenderRequest, parent: AbortSignal): Promise<Rendering> {
    parent.throwIfAborted()
    const browser = await liveBrowser()
    const proxy = await startSocksProxy(guard)
    try {
      const context = await browser.newContext({
        proxy: routeThrough(proxy),
        viewport: { width: 960, height: 540 },
        locale: 'en-US',
        timezoneId: 'UTC',
        acceptDownloads: false,
      })
      try {
        const page = await context.newPage()
        const limits = { parents: [parent], timeoutMs: timeoutMs + request.waitMs }
        const rendering = await withSignal(limits, (signal) =>
          readPage(page, request, signal),
        ).catch((error: unknown) => {
          throw explain(error, proxy)
        })
        if (proxy.exhausted) throw tooHeavy()
        return rendering
      } finally {
        await context.close()
      }
    } catch (error) {
      if (error instanceof CatchableError && browser.isConnected()) throw error
      throw new InfrastructureFault('Chromium stopped during a render.', { cause: error })
    } finally {
      proxy.close()
    }
  }

  return {
    render: (request, signal, ticket = {}) => limit(ticket, () => render(request, signal)),
    async close(): Promise<void> {
      await (await running)?.close()
    },
  }
}

function explain(error: unknown, proxy: SocksProxy): CatchableError {
  if (proxy.exhausted) return tooHeavy()
  if (error instanceof CatchableError) return error
  if (error instanceof DeadlineError) return loadFailed(`The page gave ${error.message}.`)
  const [reason] = /net::\w+|Download is starting|crashed/.exec(String(error)) ?? [
    'it was unreadable',
  ]
  if (reason === 'net::ERR_SOCKS_CONNECTION_FAILED') {
    return proxy.refusal ?? loadFailed('The page did not load: its host could not be reached.')
  }
  return loadFailed(`The page did not load: ${reason}.`)
}

function tooHeavy(): CatchableError {
  return loadFailed(`The page and its resources are over ${trafficBytesMax} bytes.`)
}
