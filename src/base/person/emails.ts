import { domainToASCII, domainToUnicode } from 'node:url'
import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { cleanEmailInSql, literal, PLAIN_ADDRESS } from '../text.ts'

// Matches an email that a person typed against the email of an account. Only the typed one is cleaned: the
// account's email is the mailbox that Auth confirmed, and an odd character in it may make it a different
// mailbox.

/** Characters such as the Kelvin sign, which normalising would turn into plain letters. */
const lookalikes = literal(String.raw`[\u0130\u1e9e\u1fef\u2126\u212a\u212b]`)

export const caseless = (email: SQLWrapper): SQL =>
  sql`case when octet_length(${email}) = length(${email}) or ${email} ~ ${lookalikes} then lower(${email} collate "C") else lower(normalize(${email})) end`

/**
 * The email of a customer record or an invitation, in the form that is compared. Null, which matches nothing,
 * if it is empty or too long to index.
 */
export function typedAddress(column: SQLWrapper): SQL {
  const email = sql`${column}::text`
  return sql`(case when length(${email}) > 500 then null when ${email} ~ ${sql.raw(`'${PLAIN_ADDRESS.source}'`)} then lower(${email} collate "C") else nullif(${cleanEmailInSql(caseless(email))}, '') end)`
}

/**
 * The same email with its domain converted from punycode to Unicode, or the reverse. Otherwise it is the email with
 * a curled apostrophe, as plain SQL may have stored it. Null for most emails.
 */
export function otherSpelling(email: string | null | undefined): string | null {
  if (!email || !/xn--|[^ -~]/i.test(email)) return email?.includes("'") ? email.replaceAll("'", '’') : null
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
