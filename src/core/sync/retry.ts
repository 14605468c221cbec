import { sql } from 'drizzle-orm'
import { only } from '../../base/db/transact.ts'
import type { Scope } from '../../base/scope.ts'
import { AuthFailure } from '../../base/supabase/auth-failure.ts'
import { SECOND } from '../../base/time.ts'
import { readAccount } from '../access/account.ts'
import { untilStored } from '../access/outdated.ts'
import { type PendingKind, pending } from '../access/tables.ts'
import { idIfDeleted } from '../erase/step.ts'
import type { Actor } from '../events/types.ts'
import { linkRecords } from '../link/link.ts'
import type { UserKey } from '../projects/fact.ts'
import { requireOwnProject } from '../projects/own-project.ts'
import type { Services } from '../services.ts'
import { isBanned } from '../users/rules.ts'
import { readState } from '../users/state.ts'
import { applyFact } from './apply.ts'
import { askAuth } from './ask-auth.ts'
import { applyDeletion } from './delete.ts'
import { queueRetry } from './pending.ts'
import { needsProof, provenEmail } from './sync-user.ts'

const actor: Actor = { type: 'system' }
const AT_ONCE = 4
const ROUND = 20 * SECOND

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

async function link(services: Services, user: UserKey, deadline: number): Promise<void> {
  const known = await readState(services.db, user.scope, { userId: user.id })
  if (known.account.deletedAt !== null || isBanned(known)) return
  const email = needsProof(services, known) ? await provenEmail(services, user, { known }) : null
  await linkRecords(services, user.id, known, email, deadline - Date.now())
}

/** Returns whether it is worth going on with other users. */
async function retry(
  services: Services,
  { kind, version, ...user }: Claimed,
  deadline: number,
): Promise<boolean> {
  try {
    await requireOwnProject(services, user.scope)
    const exists = await untilStored(
      () => readAccount(services.db, user.scope, user.id),
      async (account) => {
        const { fact } = await askAuth(services, user)
        if (fact.kind === 'seen') await applyFact(services, fact, actor, { account }, deadline)
        // A deletion that nobody has reported is left to reconcile, which counts the missing before it erases any.
        else if (kind === 'erase' && account.deletedAt)
          await applyDeletion(services, fact, actor, account, { deadline })
        return fact.kind === 'seen'
      },
    )
    if (exists && kind === 'link') await link(services, user, deadline)
  } catch (error) {
    await queueRetry(services, user, kind, error)
    return !(error instanceof AuthFailure)
  }
  // Work that failed again has rewritten the row. An erasure's row holds its event back, so only the erasure deletes it.
  await services.db.execute(sql`
    delete from ${pending} as p
    where (id, scope) = (${user.id}, ${user.scope}) and xmin::text = ${version} and (kind <> 'erase' or ${idIfDeleted(sql`p.id`, sql`p.scope`)} is null)`)
  return true
}

/** One round of the work that was left for the chores. */
export async function retryPending(services: Services, signal?: AbortSignal): Promise<void> {
  const { db, config } = services
  const { start } = only([
    ...(await db.execute<{ start: string }>(sql`select extract(epoch from now())::text as start`)),
  ])

  for (const scope of config.scopes) {
    const deadline = Date.now() + ROUND / config.scopes.length
    while (Date.now() < deadline && !signal?.aborted) {
      const claimed = await claim(services, scope, start)
      const results = await Promise.all(claimed.map((user) => retry(services, user, deadline)))
      if (claimed.length < AT_ONCE || results.includes(false)) break
    }
  }
}
