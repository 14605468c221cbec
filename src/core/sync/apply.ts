import { eq } from 'drizzle-orm'
import { isEmpty } from '../../base/db/changed-fields.ts'
import type { Transaction } from '../../base/db/connect.ts'
import { prepared } from '../../base/db/prepared.ts'
import { fittedName, type UserRow, users } from '../../base/db/tables/users.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor, EventType, NewEvent } from '../events/types.ts'
import { erase } from './erase.ts'
import type { Deletion, Fact, Sighting } from './fact.ts'
import { isAccount, lockAccount } from './locks.ts'
import {
  endsBan,
  isAboutEarlierAccount,
  isOtherProjects,
  mayHaveLostBan,
  merge,
  showsNewAccount,
  unprovenSessionsEnd,
} from './rules.ts'
import { endSessionsSeenBefore } from './sessions.ts'
import { type Account, accounts } from './tables.ts'

export interface Outcome {
  /** The row as it now stands, locked. Absent if the user is deleted or the id is the other project's. */
  user?: UserRow
  events: EventType[]
  /** The fact was not applied, and only a fresh read from Auth can show whether it should have been. */
  needsRead?: boolean
}

/** The one way in for what Supabase says, whether a token, a webhook or the admin API said it. */
export async function applyFact(tx: Transaction, fact: Fact, actor: Actor): Promise<Outcome> {
  const account = await lockAccount(tx, fact)
  // The dashboard's webhook dates a deletion by the last update, which a restored user made long ago.
  if (isAboutEarlierAccount(account, fact)) return { events: [], needsRead: fact.kind === 'deleted' }
  return fact.kind === 'deleted'
    ? applyDeletion(tx, account, fact, actor)
    : applySighting(tx, account, fact, actor)
}

async function lockRow(tx: Transaction, id: string): Promise<UserRow | undefined> {
  const [row] = await prepared(tx.select().from(users).where(eq(users.id, id)).for('no key update'))
  return row
}

async function applyDeletion(
  tx: Transaction,
  account: Account,
  fact: Deletion,
  actor: Actor,
): Promise<Outcome> {
  // Every deletion moves the tombstone, so that a read which began before this one cannot lift it.
  const deletedAt = Math.max(fact.at, (account.deletedAt ?? 0) + 1)
  await updateAccount(tx, fact, { deletedAt, contactAt: null, providersAt: null, standingAt: null })

  const row = await lockRow(tx, fact.id)
  if (!row || row.deletedAt || isOtherProjects(row, fact)) return { events: [] }
  await erase(tx, { ...row, scope: fact.scope }, actor)
  return { events: ['user.deleted'] }
}

async function applySighting(
  tx: Transaction,
  account: Account,
  fact: Sighting,
  actor: Actor,
): Promise<Outcome> {
  const recreated = showsNewAccount(account, fact)
  const { deletedAt } = account
  if (deletedAt !== null && fact.lifts !== deletedAt) {
    return { events: [], needsRead: recreated || fact.source !== 'webhook' }
  }

  const stored = await lockRow(tx, fact.id)
  if (isOtherProjects(stored, fact)) return { events: [] }
  // A blanked row whose removal is still blocked serves the new account, and is otherwise as good as none.
  const row = stored?.deletedAt ? undefined : stored

  const { changes, times } = merge(row, account, fact)
  const user = stored && isEmpty(changes) ? stored : await writeRow(tx, stored, changes, fact)
  // The other project, or the app, inserted this id since we looked.
  if (!user) return applySighting(tx, account, fact, actor)

  const events = describe(row, changes).map((event) => ({ ...event, scope: fact.scope, userId: fact.id }))
  const state: Partial<Account> = { ...times }
  if (deletedAt !== null)
    Object.assign(state, { deletedAt: null, recreatedAt: recreated ? fact.createdAt : deletedAt + 1 })

  const sessionsEndedAt = unprovenSessionsEnd(row, account, changes)
  if (sessionsEndedAt) {
    Object.assign(state, { sessionsEndedAt, sparedSessionId: null })
    if (await endSessionsSeenBefore(tx, fact, sessionsEndedAt))
      events.push({ type: 'sessions.ended', scope: fact.scope, userId: fact.id })
  }
  await Promise.all([updateAccount(tx, fact, state), recordEvents(tx, actor, events)])
  return { user, events: events.map((event) => event.type), needsRead: mayHaveLostBan(user, account, fact) }
}

async function updateAccount(tx: Transaction, fact: Fact, state: Partial<Account>): Promise<void> {
  if (!isEmpty(state)) await prepared(tx.update(accounts).set(state).where(isAccount(fact)))
}

async function writeRow(
  tx: Transaction,
  stored: UserRow | undefined,
  changes: Partial<UserRow>,
  fact: Sighting,
): Promise<UserRow | undefined> {
  const { id, createdAt } = fact
  const name = changes.globalName && fittedName(changes.globalName)
  const values = { ...changes, deletedAt: null, ...(name && { globalName: name, authName: name }) }
  if (endsBan(stored, changes, fact)) values.banReason = null

  const fresh = { id, email: '', createdAt: createdAt ? new Date(createdAt) : undefined, ...values }
  const [row] = stored
    ? await prepared(tx.update(users).set(values).where(eq(users.id, id)).returning())
    : await prepared(tx.insert(users).values(fresh).onConflictDoNothing({ target: users.id }).returning())
  return row
}

function describe(before: UserRow | undefined, changes: Partial<UserRow>): NewEvent[] {
  const { bannedUntil, authName: _, nameSettled: __, ...others } = changes
  const events: NewEvent[] = []
  if (!before) events.push({ type: 'user.created' })
  else if (!isEmpty(others)) events.push({ type: 'user.updated', data: { fields: Object.keys(others) } })

  if (bannedUntil) events.push({ type: 'user.banned', data: { until: bannedUntil.toISOString() } })
  else if (before && bannedUntil === null) events.push({ type: 'user.unbanned' })
  return events
}
