import { domainToASCII, domainToUnicode } from 'node:url'
import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { cleanEmailInSql, literal, PLAIN_ADDRESS } from './text.ts'

// When a typed address is an account's. Only the typed side is cleaned: an account's address is the
// mailbox that Auth confirmed, and whatever is odd in it may be what makes it another one.

/** The Kelvin sign and its like, which would turn into plain letters. */
const lookalikes = literal(String.raw`[\u0130\u1e9e\u1fef\u2126\u212a\u212b]`)

const caseless = (email: SQLWrapper): SQL =>
  sql`case when octet_length(${email}) = length(${email}) or ${email} ~ ${lookalikes} then lower(${email} collate "C") else lower(normalize(${email})) end`

/** Of a record or an invitation. Null, which matches nothing, for one that is empty or too long to index. */
export function typedAddress(column: SQLWrapper): SQL {
  const email = sql`${column}::text`
  return sql`(case when length(${email}) > 500 then null when ${email} ~ ${sql.raw(`'${PLAIN_ADDRESS.source}'`)} then lower(${email} collate "C") else nullif(${cleanEmailInSql(caseless(email))}, '') end)`
}

/** The same address with its domain in Unicode for punycode, or the reverse. Null for most. */
export function otherSpelling(email: string | null | undefined): string | null {
  if (!email || !/xn--|[^ -~]/i.test(email)) return null
  const at = email.lastIndexOf('@') + 1
  const domain = email.slice(at).toLowerCase()
  const spellings = [domainToASCII(domain), domainToUnicode(domain)]
  const other = spellings.includes(domain) && spellings.find((spelling) => spelling !== domain)
  return other ? email.slice(0, at) + other : null
}

export const spellingsInSql = (email: SQLWrapper, other: SQLWrapper): SQL =>
  sql`array[${caseless(sql`btrim(${email})`)}, ${caseless(other)}]`

export const spellingsOf = (email: string | null): SQL =>
  spellingsInSql(sql`${email}::text`, sql`${otherSpelling(email)}::text`)
