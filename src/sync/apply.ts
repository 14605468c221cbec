import { eq } from 'drizzle-orm'
import { isEmpty } from '../db/changed-fields.ts'
import type { Transaction } from '../db/connect.ts'
import { prepared } from '../db/prepared.ts'
import { type UserRow, users } from '../db/tables/users.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor, EventType, NewEvent } from '../events/types.ts'
import { wholeSecond } from '../time.ts'
import { erase } from './erase.ts'
import type { Deletion, Fact, Sighting } from './fact.ts'
import { isAccount, lockAccount } from './locks.ts'
import { merge } from './merge.ts'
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
  if (isAboutEarlierAccount(account, fact)) return { events: [] }
  return fact.kind === 'deleted'
    ? applyDeletion(tx, account, fact, actor)
    : applySighting(tx, account, fact, actor)
}

function isAboutEarlierAccount({ recreatedAt }: Account, fact: Fact): boolean {
  if (recreatedAt === null) return false
  return fact.at < (fact.kind === 'seen' && fact.source === 'token' ? wholeSecond(recreatedAt) : recreatedAt)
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
  await prepared(
    tx
      .update(accounts)
      .set({
        deletedAt: Math.max(fact.at, account.deletedAt ?? 0),
        contactAt: null,
        providersAt: null,
        standingAt: null,
      })
      .where(isAccount(fact)),
  )

  const row = await lockRow(tx, fact.id)
  if (!row || row.deletedAt || (row.scope ?? fact.scope) !== fact.scope) return { events: [] }
  await erase(tx, { ...row, scope: fact.scope }, actor)
  return { events: ['user.deleted'] }
}

async function applySighting(
  tx: Transaction,
  account: Account,
  fact: Sighting,
  actor: Actor,
): Promise<Outcome> {
  const recreated = account.deletedAt !== null && (fact.createdAt ?? 0) > account.deletedAt
  if (account.deletedAt !== null && !(recreated && fact.source === 'read'))
    return { events: [], needsRead: recreated }

  const stored = await lockRow(tx, fact.id)
  if ((stored?.scope ?? fact.scope) !== fact.scope) return { events: [] }
  // A blanked row whose removal is still blocked serves the new account, and is otherwise as good as none.
  const row = stored?.deletedAt ? undefined : stored

  const { changes, times } = merge(row, account, fact)
  const values = {
    ...changes,
    ...(changes.globalName && { nameSettled: true }),
    ...(endsBan(row, changes, fact) && { banReason: null }),
    deletedAt: null,
  }
  const [user] = !stored
    ? await prepared(
        tx
          .insert(users)
          .values({
            id: fact.id,
            createdAt: fact.createdAt ? new Date(fact.createdAt) : undefined,
            email: '',
            ...values,
          })
          .onConflictDoNothing()
          .returning(),
      )
    : isEmpty(changes)
      ? [stored]
      : await prepared(tx.update(users).set(values).where(eq(users.id, fact.id)).returning())
  // The other project, or the app, inserted this id since we looked.
  if (!user) return applySighting(tx, account, fact, actor)

  const state = { ...times, ...(recreated && { deletedAt: null, recreatedAt: fact.createdAt }) }
  const events = describe(row, changes).map((event) => ({ ...event, scope: fact.scope, userId: fact.id }))
  await Promise.all([
    isEmpty(state) || prepared(tx.update(accounts).set(state).where(isAccount(fact))),
    recordEvents(tx, actor, events),
  ])
  // A webhook is stamped before its commit, so a read that began in between outranks it without having seen its ban.
  const lostBan =
    fact.source === 'webhook' &&
    (fact.standing?.bannedUntil?.getTime() ?? 0) >
      Math.max(user.bannedUntil?.getTime() ?? 0, account.standingAt ?? 0)
  return { user, events: events.map((event) => event.type), needsRead: lostBan }
}

/** A reason belongs to one ban. It goes when that ban is lifted, or has run out before the next. */
function endsBan(row: UserRow | undefined, { bannedUntil }: Partial<UserRow>, { at }: Sighting): boolean {
  return bannedUntil === null || (bannedUntil !== undefined && (row?.bannedUntil?.getTime() ?? 0) <= at)
}

function describe(before: UserRow | undefined, { bannedUntil, ...others }: Partial<UserRow>): NewEvent[] {
  const events: NewEvent[] = []
  if (!before) events.push({ type: 'user.created' })
  else if (!isEmpty(others)) events.push({ type: 'user.updated', data: { fields: Object.keys(others) } })

  if (bannedUntil) events.push({ type: 'user.banned', data: { until: bannedUntil.toISOString() } })
  else if (before && bannedUntil === null) events.push({ type: 'user.unbanned' })
  return events
}
