import { createRoute } from '@hono/zod-openapi'
import { createRouter, json, refuses, takesJson } from '../../base/http/contract.ts'
import { pageOf } from '../../base/http/paging.ts'
import { originOf } from '../../core/guard/arrival.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import type { User } from '../../core/users/user.ts'
import { listBalances } from './balances.ts'
import type { Subject } from './change.ts'
import { listActiveGrants } from './grants.ts'
import { getReferral, nameReferrer } from './referrals.ts'
import {
  acceptance,
  balanceSchema,
  onePage,
  ownGrantSchema,
  referralCode,
  referralSchema,
  termsSchema,
} from './schemas.ts'
import { acceptTerms, listTerms } from './terms.ts'

const self = ({ id }: User): Subject => ({ userId: id, actor: { type: 'user', id } })

export function ownRecordRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/terms',
        summary: 'List the terms that the caller has accepted',
        responses: { 200: json(pageOf(termsSchema)) },
      }),
      async (c) => c.json(onePage(await listTerms(services.db, c.var.user.id)), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/me/terms',
        summary: 'Accept a version of the terms',
        ...takesJson(acceptance),
        responses: { 201: json(termsSchema), 200: json(termsSchema, 'It was accepted before') },
      }),
      async (c) => {
        const { ip, userAgent } = originOf(services, c.req.raw, c.env)
        const { accepted, isNew } = await acceptTerms(services.db, self(c.var.user), {
          ...c.req.valid('json'),
          ip,
          userAgent,
        })
        return c.json(accepted, isNew ? 201 : 200)
      },
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/grants',
        summary: "List the caller's active grants",
        responses: { 200: json(pageOf(ownGrantSchema)) },
      }),
      async (c) => c.json(onePage(await listActiveGrants(services.db, c.var.user.id)), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/balances',
        summary: "List the caller's balances",
        responses: { 200: json(pageOf(balanceSchema)) },
      }),
      async (c) => c.json(onePage(await listBalances(services, c.var.user.id)), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/referral',
        summary: "Get the caller's referral code and counts",
        responses: { 200: json(referralSchema) },
      }),
      async (c) => c.json(await getReferral(services.db, self(c.var.user)), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/me/referral',
        summary: 'Name the referrer, once',
        ...takesJson(referralCode),
        responses: {
          200: json(referralSchema),
          ...refuses('not_found', 'already_referred', 'referral_cycle'),
        },
      }),
      async (c) => c.json(await nameReferrer(services.db, self(c.var.user), c.req.valid('json').code), 200),
    )
}
