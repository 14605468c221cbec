import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../../base/http/contract.ts'
import { flag, id } from '../../../base/http/fields.ts'
import { pageOf } from '../../../base/http/paging.ts'
import type { Services } from '../../../core/services.ts'
import { actorOf } from '../company/membership.ts'
import { type MemberEnv, roleGuard } from '../company/role-guard.ts'
import { inCompany, itemInCompany, mergeChoices, mergedSchema } from '../schemas.ts'
import { dismissal, dismissDuplicates } from './dismissals.ts'
import { duplicatesQuery, duplicatesSchema, listDuplicates } from './duplicates.ts'
import { mergeCustomers } from './merge.ts'

const mergeBody = z.strictObject({ into: id, choose: mergeChoices.optional() })
const mergeQuery = z.object({ dryRun: flag.prefault('false') })

export function mergeRoutes(services: Services) {
  const member = roleGuard(services, 'member')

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
      async (c) => c.json(await listDuplicates(services, c.var.member.companyId, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies/{companyId}/customers/duplicates/dismiss',
        summary: 'Hide a group of duplicates until another record joins it (member)',
        ...takesJson(dismissal, { params: inCompany }, member),
        responses: noContent,
      }),
      async (c) => {
        await dismissDuplicates(services.db, c.var.member, c.req.valid('json').ids)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies/{companyId}/customers/{id}/merge',
        summary: 'Merge this record into another, which is kept (member)',
        ...takesJson(mergeBody, { params: itemInCompany, query: mergeQuery }, member),
        responses: {
          200: json(mergedSchema),
          ...refuses('already_linked', 'merge_conflict', 'conflict', 'auth_unavailable'),
        },
      }),
      async (c) => {
        const { into: keep, choose } = c.req.valid('json')
        const { companyId, id: drop } = c.req.valid('param')
        const merge = { companyId, keep, drop, choose, ...c.req.valid('query') }
        return c.json(await mergeCustomers(services, services.db, merge, actorOf(c.var.member)), 200)
      },
    )
}
