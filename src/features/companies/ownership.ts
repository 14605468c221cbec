import type { Database, Transaction } from '../../base/db/connect.ts'
import { transact } from '../../base/db/transact.ts'
import { invalidRequest } from '../../base/errors.ts'
import type { Actor } from '../../core/events/types.ts'
import { lockUser } from '../../core/sync/locks.ts'
import { insertCompany } from './companies.ts'
import { getMember, seatMember } from './members.ts'
import { findMembership, lockCompany } from './membership.ts'

// What operators may do to a company, of which they are no member.

async function lockBusinessUser(tx: Transaction, id: string, field: string): Promise<void> {
  const { scope } = await lockUser(tx, id, 'not_found')
  if (scope !== 'business') throw invalidRequest([{ path: [field], message: 'Must be a business user' }])
}

export function createCompanyFor(
  db: Database,
  { name, ownerId }: { name: string; ownerId: string },
  operator: Actor,
) {
  return transact(db, async (tx) => {
    await lockBusinessUser(tx, ownerId, 'ownerId')
    return insertCompany(tx, name, ownerId, operator)
  })
}

export function appointOwner(db: Database, companyId: string, userId: string, operator: Actor) {
  return transact(db, async (tx) => {
    await lockBusinessUser(tx, userId, 'userId')
    await lockCompany(tx, companyId)
    const seated = await findMembership(tx, { companyId, userId })
    const member =
      seated?.role === 'owner' ? seated : await seatMember(tx, { companyId, userId, role: 'owner' }, operator)
    return getMember(tx, companyId, member.id)
  })
}
