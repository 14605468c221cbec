import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, noContent, refuses, takesJson } from '../../base/http/contract.ts'
import { name } from '../../base/http/fields.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { replayEvents, skipEvent } from './move-subscriber.ts'

const skip = z.strictObject({ eventId: name.describe("The id in the subscriber's `stuckOn`, in /status") })

const replay = z.strictObject({
  since: z.iso
    .datetime({ offset: true })
    .transform((time) => new Date(time))
    .pipe(z.date().min(0).max(Date.UTC(9999, 0))),
})

export function subscriberRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'post',
        path: '/subscribers/{name}/skip',
        summary: 'Skip the event on which a subscriber is stuck',
        ...takesJson(skip, { params: z.object({ name }) }),
        responses: { ...noContent, ...refuses('not_found') },
      }),
      async (c) => {
        await skipEvent(services.db, c.req.valid('param').name, c.req.valid('json').eventId, c.var.operator)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/subscribers/{name}/replay',
        summary: 'Deliver the events since a time to a subscriber again',
        ...takesJson(replay, { params: z.object({ name }) }),
        responses: { ...noContent, ...refuses('not_found') },
      }),
      async (c) => {
        await replayEvents(services.db, c.req.valid('param').name, c.req.valid('json').since, c.var.operator)
        return c.body(null, 204)
      },
    )
}
