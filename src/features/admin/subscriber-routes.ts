import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, noContent, refuses, takesJson } from '../../base/http/contract.ts'
import { name } from '../../base/http/fields.ts'
import { skipEvent } from '../../core/events/waiting.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'

const skip = z.strictObject({ eventId: name.describe("The id in the subscriber's `stuckOn`, in /status") })

export function subscriberRoutes(services: Services) {
  return createRouter<OperatorEnv>().openapi(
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
}
