import type { MiddlewareHandler } from 'hono'
import type { Role } from '../../../base/db/tables/companies.ts'
import { found } from '../../../base/errors.ts'
import { checkFirst } from '../../../base/http/check-first.ts'
import { id } from '../../../base/http/fields.ts'
import type { UserEnv } from '../../../core/guard/guard.ts'
import type { Services } from '../../../core/services.ts'
import { type Membership, requireRole } from './membership.ts'

export interface MemberEnv {
  Variables: UserEnv['Variables'] & { member: Membership }
}

/**
 * Runs after the business guard. Admits active members of the path's company with the role `least` or above.
 */
export function roleGuard(
  services: Services,
  least: Role,
  param = 'companyId',
): MiddlewareHandler<MemberEnv> {
  return checkFirst(services.log, async (c) => {
    const companyId = found(id.safeParse(c.req.param(param)).data)
    c.set('member', await requireRole(services.db, { companyId, userId: c.get('user').id }, least))
  })
}
