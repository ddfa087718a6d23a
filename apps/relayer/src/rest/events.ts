import {
  type EventFilter,
  type EventPage,
  type EventType,
  eventTypes,
  type NumberedEvent,
  numberEvents,
  readEvents,
} from '@assize/db'
import { z } from '@hono/zod-openapi'
import { type SSEStreamingApi, streamSSE } from 'hono/streaming'
import type { Services } from '../dependencies.js'
import { hashField } from '../fields.js'
import { withDeadline } from '../services/deadline.js'
import { noRoomToWait } from '../services/waiting-room.js'
import { defineRoute } from './define-route.js'
import { pageQuery } from './paging.js'
import { problemResponses } from './problem.js'
import { replyOf, time } from './route-parts.js'
import { createRouter } from './router.js'

const tags = ['Events']
const heartbeatMs = 15_000
const batchMax = 200

const eventSchema = z
  .object({
    id: z.uuid(),
    cursor: z.string(),
    type: z.enum(eventTypes),
    caseId: z.string().nullable(),
    transactionHash: z.string().nullable(),
    createdAt: time,
    data: z.record(z.string(), z.unknown()),
  })
  .openapi('Event')

export type EventView = z.infer<typeof eventSchema>

/** `case` stands for every type that begins with `case.`. */
function typesNamed(name: string): EventType[] {
  return eventTypes.filter((type) => type === name || type.startsWith(`${name}.`))
}

const { cursor } = pageQuery.shape

const filterQuery = z.object({
  types: z
    .string()
    .max(1000)
    .refine(
      (list) => list.split(',').every((name) => typesNamed(name).length > 0),
      'must list event types, or transaction, case or settlement, between commas',
    )
    .transform((list) => list.split(',').flatMap(typesNamed))
    .optional()
    .describe('Such as `case.ruled,settlement`'),
  caseId: z.uuid().toLowerCase().optional(),
  transactionHash: hashField.optional(),
})

const list = defineRoute({
  ...{ tags, summary: 'List events in the order of their commits' },
  method: 'get',
  path: '/events',
  access: 'public',
  request: { query: pageQuery.extend(filterQuery.shape) },
  responses: replyOf(
    'Oldest first. A page that is not full has reached the present, and its cursor gives what comes later.',
    z.object({ items: z.array(eventSchema), nextCursor: z.string() }),
  ),
})

const stream = defineRoute({
  ...{ tags, summary: 'Follow events as they happen' },
  description:
    'Server-sent events. It starts after `Last-Event-ID`, or else after `cursor`, or else now.',
  method: 'get',
  path: '/events/stream',
  rate: 'streams',
  access: 'public',
  request: {
    query: filterQuery.extend({ cursor }),
    headers: z.object({ 'last-event-id': cursor }),
  },
  responses: {
    200: {
      description: 'The data of each message is an Event',
      content: { 'text/event-stream': { schema: z.string() } },
    },
    ...problemResponses,
  },
})

export function eventRoutes(services: Services) {
  const { store, limits, notifier, waitingRoom } = services
  return createRouter()
    .openapi(list, async (context) => {
      const { cursor: after = 0, ...filter } = context.req.valid('query')
      const page = await readEvents(store, { ...filter, after })
      return context.json(
        { items: page.events.map(describeEvent), nextCursor: String(page.cursor) },
        200,
      )
    })
    .openapi(stream, async (context) => {
      const { cursor: asked, ...filter } = context.req.valid('query')
      const after =
        context.req.valid('header')['last-event-id'] ?? asked ?? (await numberEvents(store))
      const leave = waitingRoom.enter(context.var.caller, limits.streamLifeMs)
      if (!leave) throw noRoomToWait()
      context.header('X-Accel-Buffering', 'no')
      return streamSSE(context, (output) => {
        const gone = new AbortController()
        output.onAbort(() => gone.abort())
        const following = withDeadline(
          limits.streamLifeMs,
          [gone.signal, context.var.caller.signal, notifier.closing],
          (signal) => {
            // A write to a client that has stopped reading would wait for ever.
            signal.addEventListener('abort', () => output.abort())
            return follow(services, output, { after, filter, signal })
          },
        )
          .catch((error: unknown) => services.logError(error, { path: context.req.path }))
          .finally(leave)
        context.env?.waitUntil?.(following)
        return following
      })
    })
}

async function follow(
  { store, notifier }: Services,
  output: SSEStreamingApi,
  { after, filter, signal }: { after: number; filter: EventFilter; signal: AbortSignal },
): Promise<void> {
  let position = after
  let beatAt = 0
  let handed: EventPage | null = null
  while (!signal.aborted) {
    if (Date.now() >= beatAt) {
      // An id without data is no message, but the client resumes from it.
      await output.write(`retry: 1000\nid: ${position}\n\n`)
      beatAt = Date.now() + heartbeatMs
    }
    const page: EventPage =
      handed ?? (await readEvents(store, { ...filter, after: position, limit: batchMax }))
    for (const event of page.events) {
      await output.writeSSE({
        id: String(event.position),
        data: JSON.stringify(describeEvent(event)),
      })
    }
    position = page.cursor
    handed = null
    if (page.events.length >= batchMax) continue
    handed = await withDeadline(beatAt - Date.now(), [signal], (until) =>
      notifier.waitPast(position, filter, until),
    )
  }
}

function describeEvent({ position, createdAt, ...event }: NumberedEvent): EventView {
  return { ...event, cursor: String(position), createdAt: createdAt.toISOString() }
}
