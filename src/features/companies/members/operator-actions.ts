import { eq } from 'drizzle-orm'
import type { Queryable, Transaction } from '../../../base/db/connect.ts'
import type { Role } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { transact } from '../../../base/db/transact.ts'
import { invalidRequest } from '../../../base/errors.ts'
import type { Actor } from '../../../core/events/types.ts'
import { requireOwnProject } from '../../../core/projects/own-project.ts'
import type { Services } from '../../../core/services.ts'
import { syncWithAuth } from '../../../core/sync/sync-user.ts'
import { lockUser } from '../../../core/users/locks.ts'
import { insertCompany } from '../company/companies.ts'
import { findMembership, lockCompany, type Staff } from '../company/membership.ts'
import { addMember, changeMember, getMember } from './members.ts'

// Changes that operators and the app can make to a company without being members of it.

async function lockBusinessUser(tx: Transaction, id: string, field: string): Promise<void> {
  const { scope } = await lockUser(tx, id, 'not_found')
  if (scope !== 'business') throw invalidRequest([{ path: [field], message: 'Must be a business user' }])
}

export async function createCompanyFor(
  services: Services,
  db: Queryable,
  { name, ownerId }: { name: string; ownerId: string },
  operator: Actor,
) {
  await fetchIfUnknown(services, ownerId, operator)
  return transact(db, ownerId, async (tx) => {
    await lockBusinessUser(tx, ownerId, 'ownerId')
    return insertCompany(tx, name, ownerId, operator)
  })
}

/** A script may pass a user whom it has just created in Supabase, before the webhook has arrived. */
async function fetchIfUnknown(services: Services, id: string, operator: Actor): Promise<void> {
  if (!services.config.business || (await services.db.$count(users, eq(users.id, id)))) return
  await requireOwnProject(services, 'business')
  await syncWithAuth(services, { scope: 'business', id }, operator)
}

/** Makes the user an active member with this role, whether or not they were a member before. */
export async function putMember(
  services: Services,
  db: Queryable,
  staff: Staff,
  values: { role: Role; roleLabel?: string | null },
  operator: Actor,
) {
  await fetchIfUnknown(services, staff.userId, operator)
  return transact(db, staff.companyId, async (tx) => {
    await lockBusinessUser(tx, staff.userId, 'userId')
    await lockCompany(tx, staff.companyId)
    const existing = await findMembership(tx, staff)
    return existing
      ? changeMember(services, tx, await getMember(tx, staff.companyId, existing.id), values, operator)
      : addMember(tx, { ...staff, ...values }, operator)
  })
}
