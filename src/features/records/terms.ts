import { and, eq, getTableColumns, sql } from 'drizzle-orm'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { only } from '../../base/db/transact.ts'
import { Problem } from '../../base/errors.ts'
import { changeRecords, type Subject } from './change.ts'
import { termsAcceptances as terms } from './tables.ts'

const { userId: _, ...shown } = getTableColumns(terms)
const isVersion = (userId: string, version: string) =>
  and(eq(terms.userId, userId), eq(terms.version, version))

/** A limit is needed because users can send any version string, and the list is not paginated. */
const MAX_VERSIONS = 1000

interface Acceptance {
  version: string
  flow?: string
  ip?: string | null
  userAgent?: string | null
}

/** The first acceptance of a version is the one that counts. A repeat changes nothing. */
export function acceptTerms(db: Database, subject: Subject, acceptance: Acceptance) {
  return changeRecords(db, subject, async ({ tx, user, record }) => {
    const [earlier] = await tx.select(shown).from(terms).where(isVersion(user.id, acceptance.version))
    if (earlier) return { accepted: earlier, isNew: false }
    if ((await tx.$count(terms, eq(terms.userId, user.id))) >= MAX_VERSIONS)
      throw new Problem('conflict', { detail: 'A user can accept at most 1,000 versions of the terms.' })
    await record('terms.accepted')
    const accepted = only(
      await tx
        .insert(terms)
        .values({ ...acceptance, userId: user.id, surface: user.scope })
        .returning(shown),
    )
    return { accepted, isNew: true }
  })
}

export async function listTerms(db: Queryable, userId: string) {
  return db.select(shown).from(terms).where(eq(terms.userId, userId)).orderBy(terms.acceptedAt)
}

export async function hasAccepted(db: Database, userId: string, version: string): Promise<boolean> {
  // now() keeps the answer out of Hyperdrive's cache.
  return (await db.select({ at: sql`now()` }).from(terms).where(isVersion(userId, version))).length > 0
}
