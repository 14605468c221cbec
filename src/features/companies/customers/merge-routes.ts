import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, refuses, takesJson } from '../../../base/http/contract.ts'
import { id } from '../../../base/http/fields.ts'
import { pageOf } from '../../../base/http/paging.ts'
import type { Services } from '../../../core/services.ts'
import { actorOf } from '../company/membership.ts'
import { type MemberEnv, roleGuard } from '../company/role-guard.ts'
import { customerSchema, inCompany, itemInCompany } from '../schemas.ts'
import { duplicatesQuery, duplicatesSchema, listDuplicates } from './duplicates.ts'
import { mergeCustomers } from './merge.ts'

export function mergeRoutes(services: Services) {
  return createRouter<MemberEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}/customers/duplicates',
        summary: 'List the groups of records that share a user, an email or a phone',
        middleware: roleGuard(services, 'viewer'),
        request: { params: inCompany, query: duplicatesQuery },
        responses: { 200: json(pageOf(duplicatesSchema)) },
      }),
      async (c) =>
        c.json(await listDuplicates(services.db, c.var.member.companyId, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies/{companyId}/customers/{id}/merge',
        summary: 'Merge this record into another, which is kept (member)',
        ...takesJson(z.strictObject({ into: id }), { params: itemInCompany }, roleGuard(services, 'member')),
        responses: { 200: json(customerSchema), ...refuses('already_linked', 'conflict') },
      }),
      async (c) => {
        const { member } = c.var
        const pair = {
          companyId: member.companyId,
          keep: c.req.valid('json').into,
          drop: c.req.valid('param').id,
        }
        return c.json(await mergeCustomers(services.db, pair, actorOf(member)), 200)
      },
    )
}
