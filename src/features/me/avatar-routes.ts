import { createRoute } from '@hono/zod-openapi'
import { createRouter, json, noContent, refuses } from '../../base/http/contract.ts'
import { readFile, takesFile } from '../../base/http/file-body.ts'
import { limitBody, MB } from '../../base/http/limit-body.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import { userSchema } from '../../core/users/user.ts'
import { updateMe } from './account.ts'
import { uploadAvatar } from './avatar.ts'

export function avatarRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'put',
        path: '/me/avatar',
        summary: 'Upload an avatar of up to 5 MB',
        middleware: limitBody(5 * MB),
        request: { body: takesFile('image/png', 'image/jpeg', 'image/webp') },
        responses: { 200: json(userSchema), ...refuses('storage_unavailable') },
      }),
      async (c) => c.json(await uploadAvatar(services, c.var.user, await readFile(c)), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/me/avatar',
        summary: 'Remove the avatar',
        responses: noContent,
      }),
      async (c) => {
        await updateMe(services, c.var.user, { avatarUrl: null })
        return c.body(null, 204)
      },
    )
}
