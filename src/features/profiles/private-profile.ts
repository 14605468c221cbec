import { and, eq, type SQL } from 'drizzle-orm'
import type * as z from 'zod'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Queryable, Transaction } from '../../base/db/connect.ts'
import { companyCustomers, companyMembers } from '../../base/db/tables/companies.ts'
import { blankProfile, defaultNotifications, userProfiles } from '../../base/db/tables/profiles.ts'
import { transact } from '../../base/db/transact.ts'
import { invalidRequest } from '../../base/errors.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { UserKey } from '../../core/projects/fact.ts'
import { isOn, type Services } from '../../core/services.ts'
import { lockUser } from '../../core/users/locks.ts'
import type { notificationsChange, profileChange } from './schemas.ts'

/** The private profile and the notification preferences share a row, which may be absent. */
export async function getPreferences(db: Queryable, userId: string) {
  const [row] = await db.select().from(userProfiles).where(eq(userProfiles.userId, userId))
  if (!row) return { profile: blankProfile, notifications: defaultNotifications }
  const {
    userId: _,
    createdAt,
    updatedAt,
    notificationsEnabled,
    pushEnabled,
    emailEnabled,
    smsEnabled,
    ...profile
  } = row
  return { profile, notifications: { notificationsEnabled, pushEnabled, emailEnabled, smsEnabled } }
}

/**
 * Whether the user is a member or a customer of the company. It locks the matching row, so that a concurrent
 * removal or unlink waits, sees the new default company, and clears it.
 */
async function belongsTo(
  tx: Transaction,
  userId: string,
  companyId: string,
  hasStaff: boolean,
): Promise<boolean> {
  const asCustomer = and(eq(companyCustomers.userId, userId), eq(companyCustomers.companyId, companyId))
  const asStaff = and(
    eq(companyMembers.userId, userId),
    eq(companyMembers.companyId, companyId),
    eq(companyMembers.isActive, true),
  )
  const lockIfExists = async (
    table: typeof companyMembers | typeof companyCustomers,
    which: SQL | undefined,
  ) => (await tx.select({ id: table.id }).from(table).where(which).limit(1).for('share')).length > 0
  return (
    (hasStaff && (await lockIfExists(companyMembers, asStaff))) || lockIfExists(companyCustomers, asCustomer)
  )
}

type Change = z.output<typeof profileChange> & z.output<typeof notificationsChange>

export function updatePreferences(services: Services, { id: userId, scope }: UserKey, values: Change) {
  return transact(services.db, userId, async (tx) => {
    await lockUser(tx, userId)
    const { profile, notifications } = await getPreferences(tx, userId)
    const changes = changedFields<Change>({ ...profile, ...notifications }, values)
    if (
      changes.defaultCompanyId &&
      !(await belongsTo(tx, userId, changes.defaultCompanyId, isOn(services, 'companies')))
    ) {
      throw invalidRequest([
        { path: ['defaultCompanyId'], message: 'Must be a company where you are staff or a customer' },
      ])
    }

    if (!isEmpty(changes)) {
      await tx
        .insert(userProfiles)
        .values({ userId, ...changes })
        .onConflictDoUpdate({ target: userProfiles.userId, set: changes })
      await recordEvents(
        tx,
        { type: 'user', id: userId },
        { type: 'profile.updated', scope, userId, data: { fields: Object.keys(changes) } },
      )
    }
    return getPreferences(tx, userId)
  })
}
