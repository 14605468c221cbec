import { and, eq, ne } from 'drizzle-orm'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { isUniqueViolation } from '../../base/db/failures.ts'
import { Problem } from '../../base/errors.ts'
import { changeRecords, type Subject } from './change.ts'
import { externalIds as ids } from './tables.ts'

export interface ExternalId {
  system: string
  value: string
}

export function setExternalId(
  db: Database,
  subject: Subject,
  { system, value }: ExternalId,
): Promise<ExternalId> {
  return changeRecords(db, subject, async ({ tx, user, record }) => {
    const { count } = await tx
      .insert(ids)
      .values({ userId: user.id, system, value })
      .onConflictDoUpdate({
        target: [ids.userId, ids.system],
        set: { value },
        setWhere: ne(ids.value, value),
      })
      .catch((error) => {
        throw isUniqueViolation(error) ? new Problem('external_id_taken') : error
      })
    if (count > 0) await record('external_id.set', { system })
    return { system, value }
  })
}

export function removeExternalId(db: Database, subject: Subject, system: string): Promise<void> {
  return changeRecords(db, subject, async ({ tx, user, record }) => {
    const { count } = await tx.delete(ids).where(and(eq(ids.userId, user.id), eq(ids.system, system)))
    if (count > 0) await record('external_id.removed', { system })
  })
}

export async function listExternalIds(db: Queryable, userId: string): Promise<ExternalId[]> {
  return db
    .select({ system: ids.system, value: ids.value })
    .from(ids)
    .where(eq(ids.userId, userId))
    .orderBy(ids.system)
}

export async function findUserId(db: Database, { system, value }: ExternalId): Promise<string | undefined> {
  const [row] = await db
    .select()
    .from(ids)
    .where(and(eq(ids.system, system), eq(ids.value, value)))
  return row?.userId
}
