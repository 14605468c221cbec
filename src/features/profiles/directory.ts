import { and, desc, eq, exists, inArray, isNull, or, type SQL, sql } from 'drizzle-orm'
import type { Database, Transaction } from '../../base/db/connect.ts'
import { fold, holdsAll } from '../../base/db/search.ts'
import { companyCustomers, companyMembers } from '../../base/db/tables/companies.ts'
import { userPublicProfiles as profiles } from '../../base/db/tables/profiles.ts'
import { users, userText } from '../../base/db/tables/users.ts'
import { FIND_TRIGRAMS } from '../../base/db/trigrams.ts'
import { found } from '../../base/errors.ts'
import { id } from '../../base/http/fields.ts'
import { cleanText } from '../../base/text.ts'
import { knownOfUser } from '../../core/link/known.ts'
import type { UserKey } from '../../core/projects/fact.ts'
import { isOn, type Services } from '../../core/services.ts'
import { isPublic, selectPublicProfiles } from './public-profile.ts'

const isListed = and(sql`${users.scope} = 'business'`, isNull(users.deletedAt), isPublic)

/**
 * Any user can see a public business profile. A client's public profile is visible only to the staff of
 * companies that know that client as a customer.
 */
export async function findProfile(services: Services, viewer: UserKey, idOrSlug: string) {
  const { db } = services
  const servedByViewer = db
    .select({ id: companyCustomers.id })
    .from(companyCustomers)
    .innerJoin(companyMembers, eq(companyMembers.companyId, companyCustomers.companyId))
    .where(
      and(
        eq(companyCustomers.userId, users.id),
        eq(companyMembers.userId, viewer.id),
        eq(companyMembers.isActive, true),
        eq(knownOfUser(sql`company_customer`), 'all'),
      ),
    )

  // We store slugs in lower case, but an adopted one may have capitals.
  const named = id.safeParse(idOrSlug).success
    ? eq(users.id, idOrSlug)
    : inArray(profiles.slug, [idOrSlug, idOrSlug.toLowerCase()])
  const visible = or(
    eq(users.id, viewer.id),
    isListed,
    isOn(services, 'companies') ? and(isPublic, exists(servedByViewer)) : undefined,
  )
  const matches = await selectPublicProfiles(db).where(and(named, visible))
  return found(matches.find(({ slug }) => slug === idOrSlug) ?? matches[0])
}

/** Each search query returns at most this many users, so that a common name costs no more than a rare one. */
const MAX_MATCHES = 200

/** Looks for literal matches first. Only if there are none does it try fuzzy matches, which cost the most. */
async function findMatches(tx: Transaction, search: string): Promise<string[]> {
  async function matching(condition: SQL): Promise<string[]> {
    const rows = await tx
      .select({ id: users.id })
      .from(users)
      .leftJoin(profiles, eq(profiles.userId, users.id))
      .where(and(isListed, condition))
      .limit(MAX_MATCHES)
    return rows.map((row) => row.id)
  }
  async function resembling(closeness: number): Promise<string[]> {
    // Turn off sequential scans: with a limit, the planner would choose one, expecting to find rows early.
    await tx.execute(sql`
      select set_config('pg_trgm.word_similarity_threshold', ${String(closeness)}, true), set_config('enable_seqscan', 'off', true)`)
    return matching(sql`${users.globalName} %> ${search}`)
  }

  const wholeWords = await resembling(1)
  // If the word matches too many names, the limit may have cut off exact matches, so fetch those too.
  const isExactly = sql`${users.globalName} %> ${search} and lower(${users.globalName}) = lower(${search})`
  if (wholeWords.length === MAX_MATCHES) wholeWords.push(...(await matching(isExactly)))
  // The index cannot serve a search of under three characters. A table scan is still worthwhile for Chinese,
  // Japanese and Korean, where two characters can be a name.
  const worthScanning = /[\p{L}\p{N}]{3}|[\p{sc=Han}\p{sc=Hangul}\p{sc=Hiragana}\p{sc=Katakana}]/u.test(
    search,
  )
  const terms = [[cleanText(search)]]
  const isPart = and(holdsAll(userText, terms), holdsAll(fold(users.globalName), terms))
  const parts = worthScanning && isPart ? await matching(isPart) : []

  let ids = [...new Set([...wholeWords, ...parts])]
  for (const closeness of [0.55, 0.3]) if (ids.length === 0) ids = await resembling(closeness)
  return ids
}

export function searchProfiles(db: Database, query: { search: string; cursor: number; limit: number }) {
  const { search, cursor, limit } = query
  const [wanted, name] = [sql`${search}`, users.globalName].map(
    (text) => sql`${fold(text)} collate "default"`,
  )
  return db.transaction(async (tx) => {
    await tx.execute(FIND_TRIGRAMS)
    const ids = await findMatches(tx, search)
    const items = await selectPublicProfiles(tx)
      .where(inArray(users.id, ids))
      .orderBy(desc(sql`word_similarity(${wanted}, ${name}) + similarity(${wanted}, ${name})`), users.id)
      .offset(cursor)
      .limit(limit)
    return { items, nextCursor: cursor + limit < ids.length ? String(cursor + limit) : null }
  })
}
