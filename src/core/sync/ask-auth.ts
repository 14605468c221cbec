import { sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import { instantOf } from '../../base/db/columns.ts'
import { statement } from '../../base/db/statement.ts'
import type { AuthUserReply } from '../../base/supabase/auth-user.ts'
import type { Services } from '../services.ts'
import { deletion, type Fact, factFromAuthUser, type UserKey } from './fact.ts'
import type { State } from './state.ts'
import { accountBanAt } from './tables.ts'

export type AccountTimes = Pick<State, 'deletedAt' | 'contactAt' | 'banAt'>

const times = statement<AccountTimes>(sql`
  select ${instantOf('deleted_at')} as "deletedAt", ${instantOf('contact_at')} as "contactAt",
    ${instantOf(accountBanAt)} as "banAt", now()
  from unnest((select $2::uuid[])) with ordinality as asked (user_id, place)
  left join lateral (select * from auth_sync.account where (id, scope) = (asked.user_id, $1::text) limit 1) as a on true
  order by place`)

/** Unlike `readState`, it reads none of the app's tables. */
export const readAccountTimes = batched((db, scope, ids: string[]) => times(db, scope, ids))

export interface Answer {
  fact: Fact
  /** Absent if Auth has no such user. */
  record?: AuthUserReply
}

/**
 * Fetches one user from Auth. The answer overrides all that was stored before the call, including a
 * tombstone, whatever the timestamps say. `known` must therefore have been read before this call.
 */
export async function askAuth(services: Services, user: UserKey, known?: AccountTimes): Promise<Answer> {
  const { deletedAt, contactAt, banAt } = known ?? (await readAccountTimes(services.db, user.scope, user.id))
  const askedAt = services.now()
  const record = await services.project(user.scope).auth.getUser(user.id)
  const fact =
    record && factFromAuthUser(user.scope, record, Math.max(askedAt, contactAt ?? 0, banAt ?? 0), 'auth')
  return { record, fact: fact?.kind === 'seen' ? { ...fact, lifts: deletedAt } : deletion(user, askedAt) }
}
