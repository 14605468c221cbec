import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../../base/http/contract.ts'
import { pageOf, pageQuery } from '../../../base/http/paging.ts'
import type { Services } from '../../../core/services.ts'
import { type MemberEnv, roleGuard } from '../company/role-guard.ts'
import { inCompany, itemInCompany, memberSchema, role, roleLabel } from '../schemas.ts'
import { getMember, listMembers, removeMember, updateMember } from './members.ts'

const memberChange = z.strictObject({ role, roleLabel, isActive: z.boolean() }).partial()

export function memberRoutes(services: Services) {
  const viewer = roleGuard(services, 'viewer')

  return createRouter<MemberEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}/members',
        summary: 'List members',
        middleware: viewer,
        request: { params: inCompany, query: pageQuery },
        responses: { 200: json(pageOf(memberSchema)) },
      }),
      async (c) => c.json(await listMembers(services.db, c.var.member.companyId, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}/members/{id}',
        summary: 'Get a member',
        middleware: viewer,
        request: { params: itemInCompany },
        responses: { 200: json(memberSchema) },
      }),
      async (c) => c.json(await getMember(services.db, c.var.member.companyId, c.req.valid('param').id), 200),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/companies/{companyId}/members/{id}',
        summary: "Change a member's role, label or state (admin)",
        ...takesJson(memberChange, { params: itemInCompany }, roleGuard(services, 'admin')),
        responses: { 200: json(memberSchema), ...refuses('last_owner') },
      }),
      async (c) =>
        c.json(await updateMember(services, c.var.member, c.req.valid('param').id, c.req.valid('json')), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/companies/{companyId}/members/{id}',
        summary: 'Leave the company, or remove a member (admin)',
        middleware: viewer,
        request: { params: itemInCompany },
        responses: { ...noContent, ...refuses('last_owner') },
      }),
      async (c) => {
        await removeMember(services, c.var.member, c.req.valid('param').id)
        return c.body(null, 204)
      },
    )
}
