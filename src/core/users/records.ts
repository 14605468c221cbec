import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { companyCustomers as customers, undoneLinks } from '../../base/db/tables/companies.ts'
import { spellingsInSql, typedAddress } from '../../base/person/emails.ts'
import { cleanTextInSql } from '../../base/text.ts'

/**
 * A subquery of the records that can be linked to a user: they are unlinked, have the user's email, and no link
 * between the two was undone. It has up to `most` for each spelling of the email.
 *
 * It leaves the planner only the index of addresses, in which unlinked records come last. Given `user_id is null`
 * or a join, a plan that was made on a small table would walk the whole of another index.
 */
export function waitingFor(userId: SQLWrapper, email: SQLWrapper, other: SQLWrapper, most: SQL): SQL {
  return sql`(
    select found.id, found.company_id from (select unnest(array_remove(${spellingsInSql(email, other)}, null))) as spellings (spelling), lateral (
      select id, company_id, user_id from ${customers} where ${typedAddress(sql`email`)} = spelling and not exists (
        select from ${undoneLinks} where ${undoneLinks.userId} = ${userId} and ${undoneLinks.customerId} = ${customers.id} offset 0
      ) order by user_id desc limit ${most}
    ) as found where found.user_id is null
  ) as waiting`
}

/** A subquery of a user's linked records that have a name. It looks at 1,000 at most, because every request may run it. */
export function namedRecordsOf(userId: SQLWrapper): SQL {
  return sql`(
    select * from (
      select id, created_at, ${cleanTextInSql(sql`name`)} as name from ${customers} where user_id = ${userId} limit 1000
    ) as linked where name <> ''
  ) as named`
}
