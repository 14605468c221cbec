import { createRoute } from '@hono/zod-openapi'
import type { UserEnv } from '../guard/guard.ts'
import { createRouter, json } from '../http/contract.ts'
import { pageOf, pageQuery } from '../http/paging.ts'
import type { Services } from '../services.ts'
import { listOwnCustomers } from './customers.ts'
import { ownCustomerSchema } from './schemas.ts'

export function ownCustomerRoutes(services: Services) {
  return createRouter<UserEnv>().openapi(
    createRoute({
      method: 'get',
      path: '/me/customers',
      summary: 'List the customer records that are linked to the caller',
      request: { query: pageQuery },
      responses: { 200: json(pageOf(ownCustomerSchema)) },
    }),
    async (c) => c.json(await listOwnCustomers(services.db, c.var.user.id, c.req.valid('query')), 200),
  )
}
