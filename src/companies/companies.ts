import type { Transaction } from '../db/connect.ts'
import { companies, companyMembers } from '../db/tables/companies.ts'
import { only, transact } from '../db/transact.ts'
import { Problem } from '../errors.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { lockUser } from '../sync/locks.ts'

export async function createOwnCompany({ db, config }: Services, userId: string, name: string) {
  if (config.companyCreation === 'operators') {
    throw new Problem('forbidden', { detail: 'Companies are created by operators on this platform.' })
  }
  return transact(db, async (tx) => {
    await lockUser(tx, userId)
    return {
      ...(await insertCompany(tx, name, userId, { type: 'user', id: userId })),
      role: 'owner' as const,
    }
  })
}

/** The caller has locked the owner. */
export async function insertCompany(tx: Transaction, name: string, ownerId: string, actor: Actor) {
  const company = only(await tx.insert(companies).values({ name }).returning())
  await tx.insert(companyMembers).values({ companyId: company.id, userId: ownerId, role: 'owner' })
  await recordEvents(tx, actor, {
    type: 'company.created',
    scope: 'business',
    userId: ownerId,
    companyId: company.id,
  })
  return company
}
