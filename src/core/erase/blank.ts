import { eq, sql } from 'drizzle-orm'
import type { PgColumn, PgTable, PgUpdateSetSource } from 'drizzle-orm/pg-core'
import type { Transaction } from '../../base/db/connect.ts'
import { databaseCode, isConstraintViolation } from '../../base/db/failures.ts'
import { companyMembers } from '../../base/db/tables/companies.ts'
import { blankProfile, userProfiles, userPublicProfiles } from '../../base/db/tables/profiles.ts'
import { users } from '../../base/db/tables/users.ts'
import type { UserKey } from '../sync/fact.ts'

// The careful removal of a deleted user's row, for when the app's own tables may hold on to it.

/**
 * Deletes the row and all that cascades from it. False if one of the app's tables will not let go, or
 * takes longer than `patience` to, as one without an index may.
 */
export async function removeRow(tx: Transaction, id: string, patience: `${number}s`): Promise<boolean> {
  // A deferred constraint, or the driver's own timeout, would fail the transaction and the tombstone with it.
  await tx.execute(sql`set constraints all immediate`)
  await tx.execute(sql`select set_config('statement_timeout', ${patience}, true)`)
  const remove = () => unlessBlocked(tx, (savepoint) => savepoint.delete(users).where(eq(users.id, id)))
  if (await remove()) return true
  await cascadeByHand(tx, id)
  return remove()
}

/** The catalog knows every table that follows a user: the app's own that cascade, and ours even if they were adopted and do not. */
async function cascadeByHand(tx: Transaction, id: string): Promise<void> {
  const cascades = await tx.execute<{ statement: string }>(sql`
    select format(
      case action when 'delete' then 'delete from %1$s where %2$I = ' else 'update %1$s set %2$I = null where %2$I = ' end,
      conrelid::regclass, attname
    ) as statement
    from pg_constraint join pg_attribute on attrelid = conrelid and array[attnum] = conkey,
      lateral (select case
        when confdeltype = 'n' then 'update'
        when confdeltype = 'c' or (attname = 'user_id' and conrelid in (
          to_regclass('users.user_profile'), to_regclass('users.user_public_profile'), to_regclass('companies.company_member')
        )) then 'delete'
      end as action) as chosen
    where confrelid = 'users.users'::regclass and has_table_privilege(conrelid, action)`)
  for (const { statement } of cascades) {
    await unlessBlocked(tx, (savepoint) => savepoint.execute(sql`${sql.raw(statement)}${id}`))
  }
}

export async function unlessBlocked(
  tx: Transaction,
  work: (savepoint: Transaction) => Promise<unknown>,
): Promise<boolean> {
  try {
    await tx.transaction(work)
    return true
  } catch (error) {
    // P0001 is a trigger's `raise exception`, 57014 a statement timeout, and 55P03 a lock timeout.
    // 42703 and 42883 are a table that adoption left alone, whose columns are not ours.
    if (isConstraintViolation(error) || /^(P0001|57014|55P03|42703|42883)$/.test(databaseCode(error) ?? ''))
      return false
    throw error
  }
}

/** Leaves of a row that cannot be removed only its id and scope. */
export async function blankRow(tx: Transaction, { id, scope }: UserKey): Promise<void> {
  await tx.update(users).set({ scope, deletedAt: sql`now()` }).where(eq(users.id, id))

  // Column by column if need be, because a constraint of the app may refuse one blank. It must not keep the others.
  async function blank<T extends PgTable>(
    table: T,
    values: PgUpdateSetSource<T>,
    key: PgColumn,
  ): Promise<void> {
    const set = (some: PgUpdateSetSource<T>) =>
      unlessBlocked(tx, (savepoint) => savepoint.update(table).set(some).where(eq(key, id)))
    if (await set(values)) return
    for (const [name, value] of Object.entries(values)) await set({ [name]: value } as PgUpdateSetSource<T>)
  }
  await blank(users, blankUser, users.id)
  // A profile or a membership may be the very row that the app's table holds on to.
  await blank(userProfiles, blankProfile, userProfiles.userId)
  await blank(userPublicProfiles, blankPublicProfile, userPublicProfiles.userId)
  await blank(companyMembers, { isActive: false, roleLabel: null }, companyMembers.userId)
}

const blankUser = {
  email: '',
  phone: null,
  globalName: null,
  nameSettled: false,
  authName: null,
  avatarUrl: null,
  authAvatar: null,
  avatarKey: null,
  providers: [],
  emailConfirmedAt: null,
  phoneConfirmedAt: null,
  bannedUntil: null,
  banReason: null,
  lastLoginAt: null,
  loginCount: 0,
}

const blankPublicProfile = {
  slug: null,
  bio: null,
  specializations: null,
  links: null,
  coverPhotoUrl: null,
  verifiedAt: null,
  isPublic: false,
}
