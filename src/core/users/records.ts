import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { companyCustomers as customers, undoneLinks } from '../../base/db/tables/companies.ts'
import { spellingsInSql, typedAddress } from '../../base/person/emails.ts'
import { cleanTextInSql } from '../../base/text.ts'

/**
 * A subquery of up to `most` records that can be linked to a user: they are unlinked, have this spelling of the user's
 * email, and no link between the two was undone.
 *
 * It leaves the planner only the index of addresses, in which unlinked records come last. Given `user_id is null`
 * or a join, a plan that was made on a small table would walk the whole of another index.
 */
export function waitingAt(userId: SQLWrapper, spelling: SQL, most: SQL): SQL {
  return sql`(
    select id, company_id from (
      select id, company_id, user_id from ${customers} where ${typedAddress(sql`email`)} = ${spelling} and not exists (
        select from ${undoneLinks} where ${undoneLinks.userId} = ${userId} and ${undoneLinks.customerId} = ${customers.id} offset 0
      ) order by user_id desc limit ${most}
    ) as found where user_id is null
  ) as waiting`
}

/** The same for each spelling of an email. */
export function waitingFor(userId: SQLWrapper, email: SQLWrapper, other: SQLWrapper, most: SQL): SQL {
  return sql`(
    select waiting.* from (select unnest(array_remove(${spellingsInSql(email, other)}, null))) as spellings (spelling),
      lateral ${waitingAt(userId, sql`spelling`, most)}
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
