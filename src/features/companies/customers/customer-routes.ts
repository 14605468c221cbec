import { createRoute } from '@hono/zod-openapi'
import type { Context } from 'hono'
import { parseInput } from '../../../base/errors.ts'
import { createRouter, json, noContent, takesChange, takesJson } from '../../../base/http/contract.ts'
import { pageOf, pageQuery } from '../../../base/http/paging.ts'
import type { Services } from '../../../core/services.ts'
import { type MemberEnv, roleGuard } from '../company/role-guard.ts'
import { customerFields, customerFilter, customerSchema, inCompany, itemInCompany } from '../schemas.ts'
import { addCustomer, deleteCustomer, getCustomer, listCustomers, updateCustomer } from './customers.ts'

export function customerRoutes(services: Services) {
  const viewer = roleGuard(services, 'viewer')
  const member = roleGuard(services, 'member')
  const stored = (c: Context) =>
    getCustomer(services.db, c.var.member.companyId, parseInput(itemInCompany, c.req.param()).id)

  return createRouter<MemberEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}/customers',
        summary: 'List or search customers, oldest first',
        middleware: viewer,
        request: { params: inCompany, query: pageQuery.extend(customerFilter.shape) },
        responses: { 200: json(pageOf(customerSchema)) },
      }),
      async (c) =>
        c.json(await listCustomers(services.db, c.var.member.companyId, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies/{companyId}/customers',
        summary: 'Add an offline customer (member)',
        ...takesJson(customerFields, { params: inCompany }, member),
        responses: { 201: json(customerSchema) },
      }),
      async (c) => c.json(await addCustomer(services.db, c.var.member, c.req.valid('json')), 201),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}/customers/{id}',
        summary: 'Get a customer',
        middleware: viewer,
        request: { params: itemInCompany },
        responses: { 200: json(customerSchema) },
      }),
      async (c) =>
        c.json(await getCustomer(services.db, c.var.member.companyId, c.req.valid('param').id), 200),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/companies/{companyId}/customers/{id}',
        summary: 'Change a customer (member)',
        ...takesChange(customerFields, stored, { params: itemInCompany }, member),
        responses: { 200: json(customerSchema) },
      }),
      async (c) =>
        c.json(
          await updateCustomer(services, c.var.member, c.req.valid('param').id, c.req.valid('json')),
          200,
        ),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/companies/{companyId}/customers/{id}',
        summary: 'Delete a customer (member)',
        middleware: member,
        request: { params: itemInCompany },
        responses: noContent,
      }),
      async (c) => {
        await deleteCustomer(services, c.var.member, c.req.valid('param').id)
        return c.body(null, 204)
      },
    )
}
