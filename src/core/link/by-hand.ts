import { and, eq, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../base/db/tables/companies.ts'
import { users } from '../../base/db/tables/users.ts'
import { Problem } from '../../base/errors.ts'
import type { Actor } from '../events/types.ts'
import { type LinkChange, linking, unlinking } from '../users/links.ts'

// Links and unlinks that somebody asks for, as part of their transaction. The automatic ones are in link.ts.

const linkChange = (ids: SQL, userId: string, actor: Actor): LinkChange => ({
  ids,
  userId: sql`${userId}`,
  scope: sql`(select scope from ${users} where id = ${userId})`,
  actorType: sql`${actor.type}`,
  actorId: sql`${actor.id ?? null}`,
})

const skipped = (change: string): Problem =>
  new Problem('conflict', {
    detail: `A trigger or a policy on companies.company_customer skips the ${change}.`,
  })

interface HowToLink {
  actor?: Actor
  isByEmail?: boolean
  /** Assignments to make with a new link, because a constraint of the app's may hold only for both together. */
  alsoSet?: SQL[]
}

/**
 * The caller must have locked the record, and must keep the user from being deleted. It links them even if an earlier
 * link was undone. If they are linked by email already, the link now rests on more than that.
 */
export async function linkByHand(
  tx: Transaction,
  { id, userId: linkedTo }: { id: string; userId: string | null },
  userId: string,
  { actor = { type: 'user', id: userId }, isByEmail = false, alsoSet }: HowToLink = {},
): Promise<void> {
  if (linkedTo && linkedTo !== userId) throw new Problem('already_linked')
  if (linkedTo) {
    if (!isByEmail)
      await tx.execute(
        sql`update ${customers} set is_linked_by_email = false where id = ${id} and is_linked_by_email`,
      )
    return
  }
  const change = linkChange(sql`select ${id}::uuid`, userId, actor)
  await tx.execute(sql`with ${linking(change, isByEmail, alsoSet)} select`)
  if (!(await tx.$count(customers, and(eq(customers.id, id), eq(customers.userId, userId)))))
    throw skipped('link')
  await tx.delete(undoneLinks).where(and(eq(undoneLinks.userId, userId), eq(undoneLinks.customerId, id)))
}

/** Unlinks a user's records at a company, or one of them. */
export async function unlinkByHand(
  tx: Transaction,
  { companyId, userId }: { companyId: string; userId: string },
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
