import { sql } from 'drizzle-orm'
import { otherSpelling } from '../../base/address.ts'
import { inSteps } from '../../base/db/in-steps.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { companyCustomers as customers } from '../../base/db/tables/companies.ts'
import { fittedName } from '../../base/db/tables/users.ts'
import type { Services } from '../services.ts'
import { keepRow } from '../sync/locks.ts'
import type { State } from '../sync/state.ts'
import { provenEmail } from './proven-email.ts'
import { isWaitingFor, namedRecordsOf } from './records.ts'

const isAlive = sql`id = $1::uuid and deleted_at is null and not exists (
  select from auth_sync.account where (id, scope) = ($1, 'client') and deleted_at is not null
)`

const link = statement(sql`
  with linked as (
    update ${customers} set user_id = $1, updated_at = now() where id = any (array(
      -- A record that an import has locked is left for the next request, so that this one does not stall.
      select id from ${customers}
      where exists (select from users.users where ${isAlive} and email = $2::text)
        and ${isWaitingFor(sql`$1`, sql`$2::text`, sql`$3::text`)}
      limit (select $4::int) offset $5::int for no key update skip locked
    ))
    returning id, company_id
  )
  insert into auth_sync.event (type, scope, user_id, actor_type, actor_id, company_id, customer_id)
  select 'customer.linked', 'client', $1, 'user', $1, company_id, id from linked`)

/** Gives a client who has never had a name that of their oldest linked record. */
export const nameFromRecords = statement(sql`
  with renamed as (
    update users.users set full_name = oldest.name, auth_name = oldest.name, name_settled = true, updated_at = now()
    from (select ${fittedName(sql`name`)} as name from ${namedRecordsOf(sql`$1`)} order by created_at, id limit 1) as oldest
    where ${isAlive} and full_name is null and not name_settled returning id
  )
  insert into auth_sync.event (type, scope, user_id, actor_type, data)
  select 'user.updated', 'client', id, 'system', '{"fields": ["globalName"]}' from renamed`)

/** Gives the user's email if the policy accepts it. By default that takes Auth's word that it has seen proof. */
async function linkableEmail(services: Services, id: string, state: State): Promise<string | null> {
  const { linkPolicy } = services.config
  if (!state.customerWaiting || linkPolicy === 'never') return null
  return linkPolicy === 'always' ? state.email : provenEmail(services, { scope: 'client', id }, state)
}

/**
 * Links the records that wait at a client's email, and fills in their name. Gives false if the email is not
 * proven. It throws if the database refuses, or records are left after `time` milliseconds.
 */
export async function linkWaitingRecords(
  services: Services,
  id: string,
  state: State,
  time: number,
): Promise<boolean> {
  const { db, metrics } = services
  const email = await linkableEmail(services, id, state)
  // Staff may have named a record that was linked already.
  if (!email && !state.nameWaiting) return false

  await inSteps(Date.now() + time, async (size, skip) => {
    const [, linked] = await runTogether(
      db,
      [keepRow(db, id), link(db, id, email, otherSpelling(email), size, skip), nameFromRecords(db, id)],
      { lock: 500, total: 2000 },
    )
    metrics.links.add('email', linked.count)
    return linked.count
  })
  return email !== null
}
