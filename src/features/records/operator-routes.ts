import { createRoute } from '@hono/zod-openapi'
import type { Context } from 'hono'
import * as z from 'zod'
import { found } from '../../base/errors.ts'
import { createRouter, json, noContent, refuses, takesJson } from '../../base/http/contract.ts'
import { byId, id } from '../../base/http/fields.ts'
import { pageOf } from '../../base/http/paging.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { adminUserSchema, getUser } from '../../core/users/admin-user.ts'
import { addEntry, readLeaderboard } from './balances.ts'
import type { Subject } from './change.ts'
import { findUserId, removeExternalId, setExternalId } from './external-ids.ts'
import { grant, revoke } from './grants.ts'
import {
  balanceSchema,
  code,
  entrySchema,
  externalId,
  externalIdSchema,
  grantKey,
  grantSchema,
  leaderboardQuery,
  newEntry,
} from './schemas.ts'

const subject = (c: Context<OperatorEnv>, userId: string): Subject => ({ userId, actor: c.var.operator })

const oneGrant = {
  path: '/users/{id}/grants/{kind}/{key}',
  request: { params: byId.extend(grantKey.shape) },
} as const
const inSystem = { params: byId.extend({ system: code }) }

export function operatorRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({ method: 'put', ...oneGrant, summary: 'Grant', responses: { 200: json(grantSchema) } }),
      async (c) => {
        const { id, ...which } = c.req.valid('param')
        return c.json(await grant(services.db, subject(c, id), which), 200)
      },
    )
    .openapi(
      createRoute({ method: 'delete', ...oneGrant, summary: 'Revoke a grant', responses: noContent }),
      async (c) => {
        const { id, ...which } = c.req.valid('param')
        await revoke(services.db, subject(c, id), which)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'put',
        path: '/users/{id}/external-ids/{system}',
        summary: "Set a user's id in another system",
        ...takesJson(z.strictObject({ value: externalId.shape.value }), inSystem),
        responses: { 200: json(externalIdSchema), ...refuses('external_id_taken') },
      }),
      async (c) => {
        const { id, system } = c.req.valid('param')
        return c.json(
          await setExternalId(services.db, subject(c, id), { system, ...c.req.valid('json') }),
          200,
        )
      },
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/users/{id}/external-ids/{system}',
        summary: "Forget a user's id in another system",
        request: inSystem,
        responses: noContent,
      }),
      async (c) => {
        const { id, system } = c.req.valid('param')
        await removeExternalId(services.db, subject(c, id), system)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/external-ids/{system}/{value}',
        summary: 'Find the user who has this id in another system',
        request: { params: externalId },
        responses: { 200: json(adminUserSchema), ...refuses('not_found') },
      }),
      async (c) =>
        c.json(await getUser(services, found(await findUserId(services.db, c.req.valid('param')))), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/users/{id}/ledgers/{code}/entries',
        summary: 'Add to a balance, or spend from it',
        ...takesJson(newEntry, { params: byId.extend({ code }) }),
        responses: {
          201: json(entrySchema),
          200: json(entrySchema, 'A repeat, which changed nothing'),
          ...refuses('idempotency_conflict', 'insufficient_balance'),
        },
      }),
      async (c) => {
        const { id, code } = c.req.valid('param')
        const { entry, isNew } = await addEntry(services.db, subject(c, id), code, c.req.valid('json'))
        return c.json(entry, isNew ? 201 : 200)
      },
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/ledgers/{code}/leaderboard',
        summary: 'List the users who have earned the most',
        request: { params: z.object({ code }), query: leaderboardQuery },
        responses: {
          200: json(pageOf(balanceSchema.extend({ userId: id, globalName: z.string().nullable() }))),
        },
      }),
      async (c) =>
        c.json(await readLeaderboard(services, c.req.valid('param').code, c.req.valid('query')), 200),
    )
}
