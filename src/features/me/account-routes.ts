import { createRoute } from '@hono/zod-openapi'
import { createRouter, json, noContent, refuses, takesChange } from '../../base/http/contract.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import { appearanceChange } from '../../core/users/name-and-avatar.ts'
import { userSchema } from '../../core/users/user.ts'
import { deleteMe, updateMe } from './account.ts'

export function accountRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/me',
        summary: 'Get the caller',
        responses: { 200: json(userSchema) },
      }),
      (c) => c.json(c.get('user'), 200),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/me',
        summary: "Change the caller's name or avatar address",
        ...takesChange(appearanceChange, async (c) => c.var.user),
        responses: { 200: json(userSchema) },
      }),
      async (c) => c.json(await updateMe(services, c.var.user, c.req.valid('json')), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/me',
        summary: 'Delete the account, in Supabase and here',
        description: 'A user who has a verified second factor needs an `aal2` token.',
        responses: { ...noContent, ...refuses('insufficient_aal', 'auth_refused') },
      }),
      async (c) => {
        await deleteMe(services, c.var.user, c.var.claims)
        return c.body(null, 204)
      },
    )
}
