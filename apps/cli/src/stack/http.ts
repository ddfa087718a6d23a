import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import type { Settings } from '../settings/index.js'

export type Fetch = (
  request: Request,
  bindings: { clientAddress: string | undefined },
) => Response | Promise<Response>

export type HttpServer = {
  url: string
  /** Requests that came earlier have waited for this. */
  serve(fetch: Fetch): void
  /** Lets requests in progress end, for up to the drain time. */
  close(): Promise<void>
}

const idleCheckMs = 100

/** Takes the port before anything slow starts, so that a busy one is reported at once. */
export async function listen({ host, port, drainMs, proxyHops }: Settings): Promise<HttpServer> {
  let serve: (fetch: Fetch) => void = () => {}
  const ready = new Promise<Fetch>((resolve) => {
    serve = resolve
  })
  const listener = getRequestListener(
    async (request, { incoming }) => {
      const clientAddress = findClient(request, incoming.socket.remoteAddress, proxyHops)
      return (await ready)(toStandardRequest(request), { clientAddress })
    },
    {
      overrideGlobalObjects: false,
    },
  )
  // Longer than a load balancer's usual minute, so that it is never us who closes first.
  const server = createServer({ keepAliveTimeout: 65_000 }, listener).listen(port, host)
  await once(server, 'listening').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'EADDRINUSE') {
      throw new Error(`Port ${port} is in use. Stop what uses it, or set ASSIZE_PORT to another.`)
    }
    throw new Error(
      `Cannot listen on ${host}:${port} (${error.code}). Check ASSIZE_HOST and ASSIZE_PORT.`,
    )
  })

  const closed = new Promise((resolve) => server.once('close', resolve))
  const authority = host.includes(':') ? `[${host}]` : host
  return {
    url: `http://${authority}:${(server.address() as AddressInfo).port}`,
    serve,
    async close() {
      server.close()
      const idle = setInterval(() => server.closeIdleConnections(), idleCheckMs)
      const deadline = setTimeout(() => server.closeAllConnections(), drainMs)
      await closed
      clearInterval(idle)
      clearTimeout(deadline)
    },
  }
}

/** The adapter's own kind cannot be copied, which a body of unknown length must be to be measured. */
function toStandardRequest(request: Request): Request {
  const { url, method, headers } = request
  const isMeasured = headers.has('content-length') && !headers.has('transfer-encoding')
  if (isMeasured || method === 'GET' || method === 'HEAD' || method === 'TRACE') return request
  const init = { method, headers, body: request.body, signal: request.signal, duplex: 'half' }
  return new Request(url, init)
}

/** Each proxy appends the address that it saw. What stands before those, the client wrote itself. */
export function findClient(
  request: Request,
  peer: string | undefined,
  proxyHops: number,
): string | undefined {
  if (proxyHops === 0) return peer
  return request.headers.get('x-forwarded-for')?.split(',').at(-proxyHops)?.trim() ?? peer
}
