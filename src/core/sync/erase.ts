import { eq, sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { databaseCode, isConstraintViolation } from '../../base/db/failures.ts'
import {
  companyCustomers,
  companyInvitations,
  companyMembers,
  isInvitationTo,
} from '../../base/db/tables/companies.ts'
import { blankProfile, userProfiles, userPublicProfiles } from '../../base/db/tables/profiles.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor, NewEvent } from '../events/types.ts'
import { queueAvatarRemoval } from './avatar-removal.ts'
import type { UserKey } from './fact.ts'
import { isSessionOf } from './sessions.ts'
import { sessions } from './tables.ts'

/** Removes all that we hold about a user. The caller has locked the row and written the tombstone. */
export async function erase(tx: Transaction, user: UserRow & UserKey, actor: Actor): Promise<void> {
  const { id: userId, scope } = user

  const unlinked = await tx
    .update(companyCustomers)
    .set({ userId: null })
    .where(eq(companyCustomers.userId, userId))
    .returning({ customerId: companyCustomers.id, companyId: companyCustomers.companyId })

  // Bare session ids stay until they are purged: if the id is created anew within the same second,
  // only they tell the earlier account's tokens from the new one's.
  await tx
    .update(sessions)
    .set({
      ip: null,
      userAgent: null,
      firstSeenAt: null,
      lastSeenAt: null,
      endedAt: sql`now()`,
      goneAt: sql`now()`,
    })
    .where(isSessionOf(user))

  if (scope === 'business') {
    await tx.delete(companyInvitations).where(isInvitationTo(user.email))
  }
  if (user.avatarKey) await queueAvatarRemoval(tx, scope, user.avatarKey)
  if (!(await removeRow(tx, userId, '2s'))) await blankRow(tx, user)

  await recordEvents(tx, actor, [
    ...unlinked.map((link): NewEvent => ({ type: 'customer.unlinked', scope, userId, ...link })),
    { type: 'user.deleted', scope, userId },
  ])
}

/**
 * Deletes the row and all that cascades from it. False if one of the app's tables will not let go, or
 * takes longer than `patience` to, as one without an index may.
 */
export async function removeRow(tx: Transaction, id: string, patience: `${number}s`): Promise<boolean> {
  // A deferred constraint, or the driver's own timeout, would fail the transaction and the tombstone with it.
  await tx.execute(sql`set constraints all immediate`)
  await tx.execute(sql`select set_config('statement_timeout', ${patience}, true)`)
  return unlessBlocked(tx, (savepoint) => savepoint.delete(users).where(eq(users.id, id)))
}

async function unlessBlocked(
  tx: Transaction,
  work: (savepoint: Transaction) => Promise<unknown>,
): Promise<boolean> {
  try {
    await tx.transaction(work)
    return true
  } catch (error) {
    // P0001 is a trigger's `raise exception`, 57014 a statement timeout, and 55P03 a lock timeout.
    if (isConstraintViolation(error) || /^(P0001|57014|55P03)$/.test(databaseCode(error) ?? '')) return false
    throw error
  }
}

/** Leaves of a row that cannot be removed only its id and scope, and does its cascades by hand. */
async function blankRow(tx: Transaction, { id, scope }: UserKey): Promise<void> {
  await tx
    .update(users)
    .set({
      scope,
      email: '',
      phone: null,
      globalName: null,
      nameSettled: false,
      authName: null,
      avatarUrl: null,
      avatarKey: null,
      providers: [],
      emailConfirmedAt: null,
      phoneConfirmedAt: null,
      bannedUntil: null,
      banReason: null,
      lastLoginAt: null,
      loginCount: 0,
      deletedAt: sql`now()`,
    })
    .where(eq(users.id, id))
  // A profile or a membership may be the very row that the app's table holds on to.
  await tx.update(userProfiles).set(blankProfile).where(eq(userProfiles.userId, id))
  await tx
    .update(userPublicProfiles)
    .set({
      slug: null,
      bio: null,
      specializations: null,
      links: null,
      coverPhotoUrl: null,
      verifiedAt: null,
      isPublic: false,
    })
    .where(eq(userPublicProfiles.userId, id))
  await tx
    .update(companyMembers)
    .set({ isActive: false, roleLabel: null })
    .where(eq(companyMembers.userId, id))

  // The catalog knows every table that follows a user, the app's own among them.
  const cascades = await tx.execute<{ statement: string }>(sql`
    select format(
      case confdeltype when 'c' then 'delete from %1$s where %2$I = ' else 'update %1$s set %2$I = null where %2$I = ' end,
      conrelid::regclass, attname
    ) as statement
    from pg_constraint join pg_attribute on attrelid = conrelid and array[attnum] = conkey
    where confrelid = 'users.users'::regclass and confdeltype in ('c', 'n')
      and has_table_privilege(conrelid, case confdeltype when 'c' then 'delete' else 'update' end)`)
  for (const { statement } of cascades) {
    await unlessBlocked(tx, (savepoint) => savepoint.execute(sql`${sql.raw(statement)}${id}`))
  }
}
