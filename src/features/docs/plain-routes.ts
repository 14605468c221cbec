import type { RouteConfig } from '@hono/zod-openapi'
import * as z from 'zod'
import type { Config } from '../../base/config.ts'
import { json, refuses } from '../../base/http/contract.ts'
import { RECEIPT } from '../../core/webhooks/routes.ts'

const healthy = { 200: json(z.object({ status: z.literal('ok') })) }

const successResponse = (mediaType: string, type: 'object' | 'string') => ({
  200: { description: 'Success', content: { [mediaType]: { schema: { type } } } },
})

/**
 * Describes the routes that have no contract. Core routes have none, so that core needs no OpenAPI library.
 */
export const plainRoutes = ({ scopes }: Config): RouteConfig[] => [
  { method: 'get', path: '/healthz', summary: 'The process is up', responses: healthy },
  {
    method: 'get',
    path: '/readyz',
    summary: 'The database answers, and is migrated',
    responses: { ...healthy, ...refuses('database_unavailable') },
  },
  {
    method: 'get',
    path: '/openapi.json',
    summary: 'This description',
    responses: successResponse('application/json', 'object'),
  },
  {
    method: 'get',
    path: '/docs',
    summary: 'This description as a page',
    responses: successResponse('text/html', 'string'),
  },
  ...scopes.map(
    (scope): RouteConfig => ({
      method: 'post',
      path: `/webhooks/${scope}`,
      summary: 'Report a change to auth.users or auth.sessions',
      description: 'Takes a Database Webhook body, with a Standard Webhooks signature or the bearer secret.',
      request: { body: { required: true, content: { 'application/json': { schema: { type: 'object' } } } } },
      responses: {
        200: {
          ...json(z.object({ received: z.literal(true) }), 'Committed, a repeat, or of no interest'),
          headers: {
            [RECEIPT]: { description: "The request's webhook-id, if it had one", schema: { type: 'string' } },
          },
        },
      },
    }),
  ),
]
