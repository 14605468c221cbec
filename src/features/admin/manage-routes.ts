import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../base/http/contract.ts'
import { byId, clearable, email, moment, properName, text } from '../../base/http/fields.ts'
import { scopes } from '../../base/scope.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { adminUserSchema } from '../../core/users/admin-user.ts'
import { banUser, createUser, deleteUser, signOutUser, unbanUser, updateUser } from './manage-users.ts'

const newUser = z
  .strictObject({
    scope: z.enum(scopes),
    email,
    globalName: properName.optional(),
    invite: z.boolean().default(false).describe('Supabase mails an invitation'),
    redirectTo: text(2048)
      .refine((value) => URL.canParse(value), 'Must be a whole URL, such as https://app.example.com/welcome')
      .meta({ format: 'uri', example: 'https://app.example.com/welcome' })
      .optional()
      .describe("Where the invitation's link lands. It must be among the project's Redirect URLs"),
    password: z.string().min(1).max(72).optional().describe('Handed on to Supabase, and not kept'),
    emailConfirmed: z.boolean().optional(),
  })
  .refine((user) => !(user.invite && (user.password || user.emailConfirmed)), {
    path: ['invite'],
    message: 'An invited user confirms their address and chooses a password themselves',
  })
  .refine((user) => user.invite || !user.redirectTo, { path: ['redirectTo'], message: 'Needs invite: true' })

const userChange = z
  .strictObject({
    email,
    globalName: clearable(properName),
    verified: z.boolean(),
    emailConfirmed: z
      .literal(true)
      .describe('Counts as proof of the email, so customer records with it are linked'),
  })
  .partial()
const ban = z.strictObject({ reason: text(1000).min(1), expiresAt: moment.nullish() })
const user = { 200: json(adminUserSchema) }
const request = { params: byId }

export function manageRoutes(services: Services) {
  // Bans, deletions and sign-outs use the webhooks' connections, so that they never wait behind searches.
  const urgent = services.lanes.webhooks
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'post',
        path: '/users',
        summary: 'Create or invite a user',
        ...takesJson(newUser),
        responses: {
          201: json(adminUserSchema),
          ...refuses('not_found', 'email_taken', 'auth_refused', 'rate_limited'),
        },
      }),
      async (c) => c.json(await createUser(services, c.req.valid('json'), c.var.operator), 201),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/users/{id}',
        summary: "Change a user's name or email, confirm their email, or mark their profile verified",
        ...takesJson(userChange, request),
        responses: { ...user, ...refuses('email_taken', 'auth_refused') },
      }),
      async (c) =>
        c.json(await updateUser(services, c.req.valid('param').id, c.req.valid('json'), c.var.operator), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/users/{id}',
        summary: 'Delete a user, in Supabase and here',
        request,
        responses: { ...noContent, ...refuses('auth_refused') },
      }),
      async (c) => {
        await deleteUser(urgent, c.req.valid('param').id, c.var.operator)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'put',
        path: '/users/{id}/ban',
        summary: 'Ban a user',
        ...takesJson(ban, request),
        responses: { ...user, ...refuses('auth_refused') },
      }),
      async (c) =>
        c.json(await banUser(urgent, c.req.valid('param').id, c.req.valid('json'), c.var.operator), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/users/{id}/ban',
        summary: 'Lift a ban',
        request,
        responses: { ...user, ...refuses('auth_refused') },
      }),
      async (c) => c.json(await unbanUser(services, c.req.valid('param').id, c.var.operator), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/users/{id}/sessions',
        summary: "End all of a user's sessions",
        request,
        responses: { ...noContent, ...refuses('auth_refused') },
      }),
      async (c) => {
        await signOutUser(urgent, c.req.valid('param').id, c.var.operator)
        return c.body(null, 204)
      },
    )
}
