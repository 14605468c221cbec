import { and, eq, isNull, sql } from 'drizzle-orm'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { only } from '../../base/db/transact.ts'
import { changeRecords, type Subject } from './change.ts'
import { grants } from './tables.ts'

export interface GrantKey {
  kind: string
  key: string
}

/** The columns that a user sees. They leave out who made the grant. */
const ownColumns = {
  id: grants.id,
  kind: grants.kind,
  key: grants.key,
  grantedAt: grants.grantedAt,
  revokedAt: grants.revokedAt,
}
const fullColumns = { ...ownColumns, grantedBy: { type: grants.grantedByType, id: grants.grantedById } }

const isActiveOf = (userId: string) => and(eq(grants.userId, userId), isNull(grants.revokedAt))
const isActive = (userId: string, { kind, key }: GrantKey) =>
  and(isActiveOf(userId), eq(grants.kind, kind), eq(grants.key, key))

export function grant(db: Database, subject: Subject, { kind, key }: GrantKey) {
  const { userId, actor } = subject
  return changeRecords(db, subject, async ({ tx, record }) => {
    const added = await tx
      .insert(grants)
      .values({ userId, kind, key, grantedByType: actor.type, grantedById: actor.id })
      .onConflictDoNothing()
      .returning()
    for (const { id } of added) await record('grant.added', { kind, grantId: id })
    return only(await tx.select(fullColumns).from(grants).where(isActive(userId, { kind, key })))
  })
}

export function revoke(db: Database, subject: Subject, which: GrantKey): Promise<void> {
  return changeRecords(db, subject, async ({ tx, record }) => {
    const revoked = await tx
      .update(grants)
      .set({ revokedAt: sql`now()` })
      .where(isActive(subject.userId, which))
      .returning()
    for (const { id, kind } of revoked) await record('grant.revoked', { kind, grantId: id })
  })
}

export async function listActiveGrants(db: Database, userId: string) {
  return db.select(ownColumns).from(grants).where(isActiveOf(userId)).orderBy(grants.grantedAt)
}

export function listGrantHistory(db: Queryable, userId: string) {
  return db.select(fullColumns).from(grants).where(eq(grants.userId, userId)).orderBy(grants.grantedAt)
}

export async function holdsGrant(db: Database, userId: string, which: GrantKey): Promise<boolean> {
  // now() keeps the answer out of Hyperdrive's cache.
  return (await db.select({ at: sql`now()` }).from(grants).where(isActive(userId, which))).length > 0
}
