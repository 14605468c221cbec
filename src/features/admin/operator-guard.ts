import type { MiddlewareHandler } from 'hono'
import { timingSafeEqual } from 'hono/utils/buffer'
import { Problem } from '../../base/errors.ts'
import { bearerToken } from '../../base/http/bearer.ts'
import type { Actor } from '../../core/events/types.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'

async function identify(
  { config, superadmin, now }: Services,
  bearer: string,
): Promise<{ operator: Actor; permissions: string[] }> {
  if (config.adminApiKey && (await timingSafeEqual(config.adminApiKey, bearer))) {
    return { operator: { type: 'api_key' }, permissions: ['users:manage'] }
  }
  if (!superadmin || bearer.split('.').length !== 3)
    throw new Problem('invalid_token', {
      detail: "This is neither the admin API key nor an operator's token.",
      reason: superadmin
        ? 'not ADMIN_API_KEY, and not a JWT'
        : 'not ADMIN_API_KEY, and SUPERADMIN_SUPABASE_URL is not set',
    })

  const { userId, isAal2 } = await superadmin.verify(bearer)
  // The token's claims may be an hour old, so Auth is asked on every request.
  const { permissions, banned_until, hasSecondFactor } = await superadmin.auth.getTokenHolder(bearer)
  if ((banned_until ?? 0) > now()) throw new Problem('user_banned')
  if (hasSecondFactor && !isAal2) throw new Problem('insufficient_aal')
  return { operator: { type: 'operator', id: userId }, permissions }
}

/** Operators have no shadow row. `users:read` allows reads, and `users:manage` allows writes too. */
export function operatorGuard(services: Services): MiddlewareHandler<OperatorEnv> {
  return async (c, next) => {
    const { operator, permissions } = await identify(services, bearerToken(c.req.raw))
    const canManage = permissions.includes('users:manage')
    const reads = c.req.method === 'GET' || c.req.method === 'HEAD'
    if (!canManage && !(reads && permissions.includes('users:read'))) {
      throw new Problem('forbidden', {
        detail: `This needs the permission ${reads ? 'users:read' : 'users:manage'}.`,
      })
    }
    c.set('operator', operator)
    c.set('canManage', canManage)
    await next()
  }
}
