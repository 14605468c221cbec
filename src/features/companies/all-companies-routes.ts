import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent } from '../../base/http/contract.ts'
import { byId } from '../../base/http/fields.ts'
import { numberedPageOf, pageOf } from '../../base/http/paging.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import {
  companyQuery,
  customerQuery,
  getCompanyInFull,
  getCustomerInFull,
  listAllCustomers,
  listCompanies,
  removeAbandonedCompany,
} from './all-companies.ts'
import { linkSchema } from './links/link-reason.ts'
import { companySchema, memberSchema, ownCustomerSchema } from './schemas.ts'

const owners = z.int().describe('Active owners who are not banned')
const listedCompany = companySchema.extend({ owners, members: z.int().describe('Active members') })
const fullCompany = companySchema.extend({
  owners,
  members: z.array(memberSchema).describe('The oldest 1,000'),
  bannedUserIds: z.array(z.string()).describe('Of its active members'),
  customers: z.int(),
  linkedCustomers: z.int(),
})
const fullCustomer = ownCustomerSchema.extend({ link: linkSchema })

export type ListedCompany = z.output<typeof listedCompany>
export type FullCompany = z.output<typeof fullCompany>
export type FullCustomer = z.output<typeof fullCustomer>

export function allCompaniesRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies',
        summary: 'List or search companies',
        request: { query: companyQuery },
        responses: { 200: json(numberedPageOf(listedCompany)) },
      }),
      async (c) => c.json(await listCompanies(services.db, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{id}',
        summary: 'Get a company with its members',
        request: { params: byId },
        responses: { 200: json(fullCompany) },
      }),
      async (c) => c.json(await getCompanyInFull(services.db, c.req.valid('param').id), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/companies/{id}',
        summary: 'Delete a company that has no active member, with its records',
        request: { params: byId },
        responses: noContent,
      }),
      async (c) => {
        await removeAbandonedCompany(services.db, c.req.valid('param').id, c.var.operator)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/customers',
        summary: 'List or search the customer records of all companies, oldest first',
        request: { query: customerQuery },
        responses: { 200: json(pageOf(ownCustomerSchema)) },
      }),
      async (c) => c.json(await listAllCustomers(services.db, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/customers/{id}',
        summary: 'Get a customer record, with why it is or is not linked',
        request: { params: byId },
        responses: { 200: json(fullCustomer) },
      }),
      async (c) => c.json(await getCustomerInFull(services, c.req.valid('param').id), 200),
    )
}
