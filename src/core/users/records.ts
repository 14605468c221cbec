import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { companyCustomers as customers, undoneLinks } from '../../base/db/tables/companies.ts'
import { spellingsInSql, typedAddress } from '../../base/email-matching.ts'
import { cleanTextInSql } from '../../base/text.ts'

/**
 * The customer records that can be linked to a user: they are unlinked, have the user's email, and no link
 * between the two was undone.
 */
export function isWaitingFor(userId: SQLWrapper, email: SQLWrapper, other: SQLWrapper): SQL {
  return sql`${customers.userId} is null and ${typedAddress(customers.email)} = any (${spellingsInSql(email, other)}) and not exists (
    select from ${undoneLinks} where ${undoneLinks.userId} = ${userId} and ${undoneLinks.customerId} = ${customers.id}
  )`
}

/** A subquery of a user's linked records that have a name. It looks at 1,000 at most, because every request may run it. */
export function namedRecordsOf(userId: SQLWrapper): SQL {
  return sql`(
    select * from (
      select id, created_at, ${cleanTextInSql(sql`name`)} as name from ${customers} where user_id = ${userId} limit 1000
    ) as linked where name <> ''
  ) as named`
}
