import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { otherSpelling, spellingsInSql, typedAddress } from '../../base/address.ts'
import type { Queryable } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import { companyCustomers as customers, undoneLinks } from '../../base/db/tables/companies.ts'
import { fittedName } from '../../base/db/tables/users.ts'
import { cleanTextInSql } from '../../base/text.ts'

/** The customer records that are waiting for a user: unlinked, at their address, and never undone. */
export function isWaitingFor(userId: SQLWrapper, email: SQLWrapper, other: SQLWrapper): SQL {
  return sql`${customers.userId} is null and ${typedAddress(customers.email)} = any (${spellingsInSql(email, other)}) and not exists (
    select from ${undoneLinks} where ${undoneLinks.userId} = ${userId} and ${undoneLinks.customerId} = ${customers.id}
  )`
}

/** Of a customer record. */
export const hasName = sql`${cleanTextInSql(sql`name`)} <> ''`

const recordsName = fittedName(cleanTextInSql(sql`oldest.name`))

const link = statement<{ type: string }>(sql`
  with account as (
    -- A new version, so that a deletion which has read the user reads them again, and finds these links.
    update auth_sync.account set scope = scope where (id, scope) = ($1, 'client') and deleted_at is null returning id
  ), u as materialized (
    select id, email, full_name is null and not name_settled as nameless from users.users
    where id = (select id from account) and deleted_at is null for no key update
  ), linked as (
    update ${customers} set user_id = $1, updated_at = now() where id = any (array(
      -- A record that an import has locked is left for the next request, so that this one does not stall.
      select id from ${customers}
      where exists (select from u where email = $2::text) and ${isWaitingFor(sql`$1`, sql`$2::text`, sql`$3::text`)}
      for no key update skip locked
    ))
    returning id, company_id, name, created_at
  ), named as (
    update users.users set full_name = ${recordsName}, auth_name = ${recordsName}, name_settled = true, updated_at = now()
    from (
      select name from (
        select id, name, created_at from linked union all select id, name, created_at from ${customers} where user_id = $1
      ) as own
      where ${hasName} order by created_at, id limit 1
    ) as oldest
    where id = (select id from u where nameless) returning id
  )
  insert into auth_sync.event (scope, user_id, actor_type, actor_id, type, company_id, customer_id, data)
  select 'client', $1, happened.* from (
    select 'user', $1, 'customer.linked', company_id, id, '{}'::jsonb from linked
    union all select 'system', null, 'user.updated', null, null, '{"fields": ["globalName"]}' from named
  ) as happened
  returning type`)

/**
 * Links every record that waits at `provenEmail` to a client who still has that address. Then it gives
 * one who has never had a name that of their oldest linked record, which is all that it does with no address.
 * Gives the number of new links.
 */
export async function linkCustomers(
  db: Queryable,
  userId: string,
  provenEmail: string | null,
): Promise<number> {
  const events = await link(db, userId, provenEmail, otherSpelling(provenEmail))
  return events.filter(({ type }) => type === 'customer.linked').length
}
