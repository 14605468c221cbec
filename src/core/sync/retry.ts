import { and, eq, sql } from 'drizzle-orm'
import { only } from '../../base/db/transact.ts'
import type { Scope } from '../../base/scope.ts'
import { AuthFailure } from '../../base/supabase/auth-failure.ts'
import { SECOND } from '../../base/time.ts'
import { linkWaitingRecords } from '../link/link.ts'
import type { Services } from '../services.ts'
import { applyFact } from './apply.ts'
import { askAuth, readAccountTimes } from './ask-auth.ts'
import type { UserKey } from './fact.ts'
import { requireOwnProject } from './own-project.ts'
import { queueRetry } from './pending.ts'
import { type PendingKind, pending } from './tables.ts'

const AT_ONCE = 4
const ROUND = 20 * SECOND

export interface RoundLimits {
  maxUsers?: number
  signal?: AbortSignal
}

type Claimed = UserKey & { kind: PendingKind; version: string }

/**
 * Claims queued work. It is due again at once for the first ten minutes, and then backs off to once an hour.
 */
async function claim({ db }: Services, scope: Scope, dueBefore: string): Promise<Claimed[]> {
  const rows = await db.execute<Pick<Claimed, keyof Claimed>>(sql`
    update ${pending} set due_at = now() + least(greatest(now() - created_at - interval '10 minutes', interval '0') / 10, interval '1 hour')
    where scope = ${scope} and id = any (array(
      select id from ${pending} where scope = ${scope} and extract(epoch from due_at) < ${dueBefore}::numeric
      order by due_at limit ${AT_ONCE} for update skip locked
    ))
    returning id, scope, kind, xmin::text as version`)
  return [...rows]
}

/** Returns whether it is worth going on with other users. */
async function retry(
  services: Services,
  { kind, version, ...user }: Claimed,
  deadline: number,
): Promise<boolean> {
  try {
    await requireOwnProject(services, user.scope)
    const account = await readAccountTimes(services.db, user.scope, user.id)
    const { fact } = await askAuth(services, user, account)
    // A deletion that nobody has reported is left to reconcile, which counts the missing before it erases any.
    const mayApply = fact.kind === 'seen' || account.deletedAt !== null
    const { user: state } = mayApply ? await applyFact(services, fact, { type: 'system' }, { deadline }) : {}
    if (kind === 'link' && state && !state.banned)
      await linkWaitingRecords(services, user.id, state, deadline - Date.now())
  } catch (error) {
    await queueRetry(services, user, kind, error)
    return !(error instanceof AuthFailure)
  }
  // Work that failed again has rewritten the row.
  await services.db
    .delete(pending)
    .where(and(eq(pending.id, user.id), eq(pending.scope, user.scope), sql`xmin::text = ${version}`))
  return true
}

/** One round of the work that was left for the chores. */
export async function retryPending(
  services: Services,
  { maxUsers = Number.POSITIVE_INFINITY, signal }: RoundLimits,
): Promise<void> {
  const { db, config } = services
  // Instances of storage format 1 or 2 blank a row that they cannot delete, but queue no retry. Queue those
  // here.
  await db.execute(sql`
    insert into ${pending} (id, scope, kind)
    select a.id, a.scope, 'erase' from users.users as u join auth_sync.account as a on (a.id, a.scope) = (u.id, u.scope::text)
    where u.deleted_at is not null and a.deleted_at is not null on conflict do nothing`)
  const { start } = only([
    ...(await db.execute<{ start: string }>(sql`select extract(epoch from now())::text as start`)),
  ])

  for (const scope of config.scopes) {
    const deadline = Date.now() + ROUND / config.scopes.length
    for (let tried = 0; tried < maxUsers && Date.now() < deadline && !signal?.aborted; tried += AT_ONCE) {
      const claimed = await claim(services, scope, start)
      const results = await Promise.all(claimed.map((user) => retry(services, user, deadline)))
      if (claimed.length < AT_ONCE || results.includes(false)) break
    }
  }
}
