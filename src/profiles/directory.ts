import { and, desc, eq, exists, inArray, isNull, or, type SQL, sql } from 'drizzle-orm'
import type { Database, Transaction } from '../db/connect.ts'
import { contains } from '../db/contains.ts'
import { companyCustomers, companyMembers } from '../db/tables/companies.ts'
import { users } from '../db/tables/users.ts'
import { found } from '../errors.ts'
import { id } from '../http/fields.ts'
import type { UserKey } from '../sync/fact.ts'
import { isPublic, selectPublicProfiles } from './public-profile.ts'
import { userPublicProfiles as profiles } from './tables.ts'

const isListed = and(eq(users.scope, 'business'), isNull(users.deletedAt), isPublic)

/** Business profiles are open to every user; a client's only to the staff of a company that they are a customer of. */
export async function findProfile(db: Database, viewer: UserKey, idOrSlug: string) {
  const servedByViewer = db
    .select({ id: companyCustomers.id })
    .from(companyCustomers)
    .innerJoin(companyMembers, eq(companyMembers.companyId, companyCustomers.companyId))
    .where(
      and(
        eq(companyCustomers.userId, users.id),
        eq(companyMembers.userId, viewer.id),
        eq(companyMembers.isActive, true),
      ),
    )

  const named = id.safeParse(idOrSlug).success
    ? eq(users.id, idOrSlug)
    : eq(profiles.slug, idOrSlug.toLowerCase())
  const visible = or(eq(users.id, viewer.id), isListed, and(isPublic, exists(servedByViewer)))
  return found((await selectPublicProfiles(db).where(and(named, visible)))[0])
}

/** A search ranks this many matches at most, so that a common name costs no more than a rare one. */
const MAX_MATCHES = 200

/** From the closest to the loosest. The loose ones cost the most, so they run only when needed. */
const CLOSENESS = [0.9, 0.6, 0.3]

async function findMatches(tx: Transaction, search: string): Promise<string[]> {
  const matching = async (condition: SQL) =>
    (
      await tx
        .select({ id: users.id })
        .from(users)
        .leftJoin(profiles, eq(profiles.userId, users.id))
        .where(and(isListed, condition))
        .limit(MAX_MATCHES)
    ).map((row) => row.id)

  for (const closeness of CLOSENESS) {
    await tx.execute(sql`select set_config('pg_trgm.word_similarity_threshold', ${String(closeness)}, true)`)
    const ids = await matching(sql`${users.globalName} %> ${search}`)
    if (ids.length > 0) return ids
  }
  // Scripts without spaces have names of two or three characters, too short to share trigrams.
  return matching(contains(users.globalName, search))
}

export function searchProfiles(db: Database, query: { search: string; cursor: number; limit: number }) {
  const { search, cursor, limit } = query
  return db.transaction(async (tx) => {
    const ids = await findMatches(tx, search)
    const items = await selectPublicProfiles(tx)
      .where(inArray(users.id, ids))
      .orderBy(
        desc(
          sql`word_similarity(${search}, ${users.globalName}) + similarity(${search}, ${users.globalName})`,
        ),
        users.id,
      )
      .offset(cursor)
      .limit(limit)
    return { items, nextCursor: cursor + limit < ids.length ? String(cursor + limit) : null }
  })
}
