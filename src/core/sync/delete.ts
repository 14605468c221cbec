import { sql } from 'drizzle-orm'
import { runTogether, statement } from '../../base/db/statement.ts'
import { misconfigured } from '../../base/errors.ts'
import { SECOND } from '../../base/time.ts'
import type { Account } from '../access/account.ts'
import { recordDeletion, recordUnconfirmedDeletion } from '../access/end-access.ts'
import { isShownOnlyByOthers } from '../access/identity.ts'
import { eraseUser } from '../erase/erase.ts'
import type { Actor, EventType } from '../events/types.ts'
import type { Deletion, UserKey } from '../projects/fact.ts'
import { requireOwnProject } from '../projects/own-project.ts'
import type { Services } from '../services.ts'
import { readState } from '../users/state.ts'
import { askAuth } from './ask-auth.ts'
import { type Outcome, queueRetry } from './pending.ts'
import { storeFact } from './store.ts'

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
  const state = await readState(db, other, { userId: id })
  const { fact } = await askAuth(services, { scope: other, id })
  if (fact.kind === 'seen') await storeFact(services, fact, actor, state)
}

const OTHER_PROJECTS =
  'Only a project at another URL has shown us the user. If the URL is right, run: auth-sync reconcile --delete-unknown'

/**
 * Ends the user's access, and then erases them. The deletion must be Auth's own answer, and `account` must have
 * been read before Auth was asked. What is not erased by `deadline` is left to the chores. Unless a person has
 * ordered it, it erases nobody whom only other projects have shown.
 */
export async function applyDeletion(
  services: Services,
  fact: Deletion,
  actor: Actor,
  account: Account,
  { deadline, isOrdered }: { deadline?: number; isOrdered?: boolean } = {},
): Promise<Outcome> {
  const { url } = services.project(fact.scope).config
  // With no `contactAt`, the erasure has begun.
  const isDoubtful = !isOrdered && account.contactAt !== null && isShownOnlyByOthers(account, url)
  await (isDoubtful
    ? recordUnconfirmedDeletion(services.db, fact)
    : recordDeletion(services.db, fact, account))
  const events: EventType[] = []
  try {
    if (isDoubtful) throw misconfigured(OTHER_PROJECTS)
    // A row gets its scope with its account's first fact.
    if (account.contactAt === null) await offerRowToOtherProject(services, fact, actor)
    await eraseUser(services, fact, actor, { deadline, onAnnounced: () => events.push('user.deleted') })
    return { events }
  } catch (error) {
    return { events, obstacle: { cause: await queueRetry(services, fact, 'erase', error), error } }
  }
}
