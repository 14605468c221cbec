import { sql } from 'drizzle-orm'
import { runTogether, statement } from '../../base/db/statement.ts'
import { SECOND } from '../../base/time.ts'
import { type Account, readAccount } from '../access/account.ts'
import { recordDeletion } from '../access/end-access.ts'
import { untilStored } from '../access/outdated.ts'
import { eraseUser } from '../erase/erase.ts'
import type { Actor, EventType } from '../events/types.ts'
import { type Deletion, deletion, type UserKey } from '../projects/fact.ts'
import { requireOwnProject } from '../projects/own-project.ts'
import type { Services } from '../services.ts'
import { syncWithAuth } from './ask-auth.ts'
import { type Outcome, queueRetry } from './pending.ts'

const hasUnscopedRow = statement(sql`select now() from users.users where id = $1::uuid and scope is null`)

/** An adopted row with no scope may be the other project's user, with the same id. If so, it gets that scope. */
async function offerRowToOtherProject(
  services: Services,
  { id, scope }: UserKey,
  actor: Actor,
): Promise<void> {
  const { db, config } = services
  const other = config.scopes.find((name) => name !== scope)
  if (!other) return
  const [rows] = await runTogether(db, [hasUnscopedRow(db, id)], { lock: 500, total: 2 * SECOND })
  if (rows.length === 0) return
  await requireOwnProject(services, other)
  const { obstacle } = await syncWithAuth(services, { scope: other, id }, actor)
  if (obstacle) throw obstacle.error
}

/**
 * Ends the user's access, and then erases them. The deletion must be Auth's own answer, and `account` must have
 * been read before Auth was asked. What is not erased by `deadline` is left to the chores.
 */
export async function applyDeletion(
  services: Services,
  fact: Deletion,
  actor: Actor,
  account: Account,
  deadline?: number,
): Promise<Outcome> {
  await recordDeletion(services.db, fact, account)
  const events: EventType[] = []
  try {
    // A row gets its scope with its account's first fact.
    if (account.contactAt === null) await offerRowToOtherProject(services, fact, actor)
    await eraseUser(services, fact, actor, { deadline, onAnnounced: () => events.push('user.deleted') })
    return { events }
  } catch (error) {
    return { events, obstacle: { cause: await queueRetry(services, fact, 'erase', error), error } }
  }
}

/** Deletes the account in Supabase and then here. If Supabase refuses or is down, nothing changes. */
export async function deleteAccount(services: Services, user: UserKey, actor: Actor): Promise<Outcome> {
  // The erasure must know whether a business user's email is confirmed, which their tokens do not say.
  if (user.scope === 'business') await syncWithAuth(services, user, { type: 'system' })
  const fact = deletion(user, await services.project(user.scope).auth.deleteUser(user.id))
  return untilStored(
    () => readAccount(services.db, user.scope, user.id),
    (account) => applyDeletion(services, fact, actor, account),
  )
}
