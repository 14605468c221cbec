import { createRoute, z } from '@hono/zod-openapi'
import type { UserEnv } from '../guard/guard.ts'
import { createRouter, json, takesJson } from '../http/contract.ts'
import { name } from '../http/fields.ts'
import type { Services } from '../services.ts'
import { createOwnCompany } from './companies.ts'
import { ownCompanySchema } from './schemas.ts'

export function companyRoutes(services: Services) {
  return createRouter<UserEnv>().openapi(
    createRoute({
      method: 'post',
      path: '/companies',
      summary: 'Create a company, with the caller as its owner',
      ...takesJson(z.strictObject({ name })),
      responses: { 201: json(ownCompanySchema) },
    }),
    async (c) => c.json(await createOwnCompany(services, c.get('user').id, c.req.valid('json').name), 201),
  )
}
