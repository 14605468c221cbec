import { and, eq, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { Problem } from '../../../base/errors.ts'
import type { Actor } from '../../../core/events/types.ts'
import { type LinkChange, unlinking } from '../../../core/users/links.ts'
import type { Staff } from '../company/membership.ts'

export const linkChange = (ids: SQL, userId: string, actor: Actor): LinkChange => ({
  ids,
  userId: sql`${userId}`,
  scope: sql`(select scope from ${users} where id = ${userId})`,
  actorType: sql`${actor.type}`,
  actorId: sql`${actor.id ?? null}`,
})

export const skipped = (change: string): Problem =>
  new Problem('conflict', {
    detail: `A trigger or a policy on companies.company_customer skips the ${change}.`,
  })

/** Unlinks a user's records at a company, or one of them. */
export async function unlinkRecords(
  tx: Transaction,
  { companyId, userId }: Staff,
  actor: Actor,
  customerId?: string,
): Promise<void> {
  const areTheirs = and(
    eq(customers.companyId, companyId),
    eq(customers.userId, userId),
    customerId ? eq(customers.id, customerId) : undefined,
  )
  const ids = sql`select id from ${customers} where ${areTheirs}`
  await tx.execute(sql`with ${unlinking(linkChange(ids, userId, actor))} select`)
  if (customerId && (await tx.$count(customers, areTheirs))) throw skipped('unlink')
}
