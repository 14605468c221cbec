import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../../base/http/contract.ts'
import { properName } from '../../../base/http/fields.ts'
import { pageOf, pageQuery } from '../../../base/http/paging.ts'
import type { Services } from '../../../core/services.ts'
import { inCompany, ownCompanySchema } from '../schemas.ts'
import { createOwnCompany, deleteCompany, getCompany, listOwnCompanies, renameCompany } from './companies.ts'
import { type MemberEnv, roleGuard } from './role-guard.ts'

const companyFields = z.strictObject({ name: properName })

export function companyRoutes(services: Services) {
  return createRouter<MemberEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies',
        summary: 'List the companies where the caller is an active member',
        request: { query: pageQuery },
        responses: { 200: json(pageOf(ownCompanySchema)) },
      }),
      async (c) => c.json(await listOwnCompanies(services.db, c.var.user.id, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies',
        summary: 'Create a company, with the caller as its owner',
        ...takesJson(companyFields),
        responses: { 201: json(ownCompanySchema), ...refuses('forbidden') },
      }),
      async (c) => c.json(await createOwnCompany(services, c.var.user.id, c.req.valid('json').name), 201),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}',
        summary: 'Get a company',
        middleware: roleGuard(services, 'viewer'),
        request: { params: inCompany },
        responses: { 200: json(ownCompanySchema) },
      }),
      async (c) => c.json(await getCompany(services.db, c.var.member), 200),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/companies/{companyId}',
        summary: 'Rename a company (admin)',
        ...takesJson(companyFields, { params: inCompany }, roleGuard(services, 'admin')),
        responses: { 200: json(ownCompanySchema) },
      }),
      async (c) => c.json(await renameCompany(services.db, c.var.member, c.req.valid('json').name), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/companies/{companyId}',
        summary: 'Delete a company with its members and customers (owner)',
        middleware: roleGuard(services, 'owner'),
        request: { params: inCompany },
        responses: noContent,
      }),
      async (c) => {
        await deleteCompany(services.db, c.var.member)
        return c.body(null, 204)
      },
    )
}
