import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json } from '../../base/http/contract.ts'
import { flag, id } from '../../base/http/fields.ts'
import { pageOf } from '../../base/http/paging.ts'
import { eventQuery, readEvents } from '../../core/events/read.ts'
import { eventSchema } from '../../core/events/schema.ts'
import { eventTypes } from '../../core/events/types.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { eventNames, readEventNames } from './event-names.ts'
import { renderMetrics } from './prometheus.ts'
import { readEventsBackwards } from './read-events.ts'
import { readStatus, statusSchema } from './status.ts'

const feedQuery = eventQuery.extend({
  order: z.enum(['asc', 'desc']).default('asc'),
  type: z.enum(eventTypes).optional(),
  names: flag.optional().describe('Adds `names` beside the events'),
})

async function readFeed(services: Services, { order, type, names, ...query }: z.output<typeof feedQuery>) {
  const page = await (order === 'asc' ? readEvents : readEventsBackwards)(services.db, query, type)
  return { ...page, names: names ? await readEventNames(services, page.items) : undefined }
}

export function syncRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/me',
        summary: 'Get what the caller may do',
        responses: { 200: json(z.object({ id: id.nullable(), canManage: z.boolean() })) },
      }),
      (c) => c.json({ id: c.var.operator.id ?? null, canManage: c.var.canManage }, 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/events',
        summary: 'Read the event feed, which is also the audit trail',
        description:
          'Oldest first. `nextCursor` is null only on an empty page: keep the cursor that you had. With `order=desc` it is null on the last page.',
        request: { query: feedQuery },
        responses: { 200: json(pageOf(eventSchema).extend({ names: eventNames.optional() })) },
      }),
      async (c) => c.json(await readFeed(services, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/status',
        summary: 'Get the health of the sync',
        responses: { 200: json(statusSchema) },
      }),
      async (c) => c.json(await readStatus(services), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/metrics',
        summary: "Get metrics in Prometheus's format",
        responses: { 200: { description: 'Success', content: { 'text/plain': { schema: z.string() } } } },
      }),
      async (c) =>
        c.text(await renderMetrics(services), 200, {
          'Content-Type': 'text/plain; version=0.0.4; charset=utf-8',
        }),
    )
}
