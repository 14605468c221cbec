import { sql } from 'drizzle-orm'
import { Obstacle } from '../../base/db/failures.ts'
import { inSteps } from '../../base/db/in-steps.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { companyCustomers as customers } from '../../base/db/tables/companies.ts'
import { fittedName } from '../../base/db/tables/users.ts'
import { only } from '../../base/db/transact.ts'
import { otherSpelling, spellingsInSql, typedAddress } from '../../base/person/emails.ts'
import type { Services } from '../services.ts'
import { linking } from '../users/links.ts'
import { lockRowAgainstDeletion } from '../users/locks.ts'
import { namedRecordsOf, waitingFor } from '../users/records.ts'
import type { State } from '../users/state.ts'

const isAlive = sql`id = $1::uuid and deleted_at is null and not exists (
  select from auth_sync.account where (id, scope) = ($1, 'client') and deleted_at is not null
)`

const waiting = waitingFor(sql`$1`, sql`$2::text`, sql`$3::text`, sql`(select $4::int + $5::int)`)

const link = statement<{ linked: number; isSkipped: boolean }>(sql`
  with chosen as materialized (
    -- A record that an import has locked is left for the next request, so that this one does not stall.
    select id from ${customers} where exists (select from users.users where ${isAlive} and email = $2::text)
      and id = any (array(select id from ${waiting}))
      -- These are checked again once the record is locked. Written so, they cannot choose an index.
      and num_nulls(user_id) = 1 and (${typedAddress(customers.email)} = any (${spellingsInSql(sql`$2::text`, sql`$3::text`)})) is true
    limit (select $4::int) offset $5::int for no key update skip locked
  ), ${linking({ ids: sql`select id from chosen`, userId: sql`$1`, scope: sql`'client'`, actorType: sql`'user'`, actorId: sql`$1` }, true)}
  select linked, linked < (select count(*) from chosen) or (
    linked = 0 and row_security_active('companies.company_customer') and exists (select from ${waiting})
  ) as "isSkipped"
  from (select count(*)::int as linked from recorded) as counted`)

/** If a client has never had a name, sets it from their oldest linked record. */
export const nameFromRecords = statement(sql`
  with renamed as (
    update users.users set full_name = oldest.name, auth_name = oldest.name, name_settled = true, updated_at = now()
    from (select ${fittedName(sql`name`)} as name from ${namedRecordsOf(sql`$1`)} order by created_at, id limit 1) as oldest
    where ${isAlive} and full_name is null and not name_settled returning id, full_name
  ), noted as (
    insert into auth_sync.copy (user_id, fields, record_name) select id, '{}', full_name from renamed
    on conflict (user_id) do update set record_name = excluded.record_name
  )
  insert into auth_sync.event (type, scope, user_id, actor_type, data)
  select 'user.updated', 'client', id, 'system', '{"fields": ["globalName"]}' from renamed where full_name is not null`)

/**
 * Links the offline records that have a client's email, if the link policy accepts it, and fills in the client's
 * name. It throws if the database refuses, or if records are left after `time` milliseconds.
 */
export async function linkRecords(
  { db, config, metrics }: Services,
  id: string,
  state: State,
  provenEmail: string | null,
  time: number,
): Promise<{ isTried: boolean; isDone: boolean }> {
  const accepted = { always: state.row?.email, confirmed: provenEmail, never: null }[config.linkPolicy]
  const email = (state.isRecordWaiting && accepted) || null
  const isDone = email !== null || !state.isRecordWaiting || config.linkPolicy === 'never'
  // Staff may have added a name to a record that was already linked.
  if (!email && !state.isNameWaiting) return { isTried: false, isDone }

  let [isSkipped, isNamed] = [false, !state.isNameWaiting]
  await inSteps(Date.now() + time, async (size, skip) => {
    const [, rows, renamed] = await runTogether(
      db.lanes.links,
      [
        lockRowAgainstDeletion(db, id),
        link(db, id, email, otherSpelling(email), size, skip),
        nameFromRecords(db, id),
      ],
      { lock: 500, total: 2000 },
    )
    const step = only(rows)
    metrics.links.add('email', step.linked)
    isSkipped ||= step.isSkipped
    isNamed ||= renamed.count > 0
    return step.linked
  })
  if (isSkipped)
    throw new Obstacle(
      'A trigger or a row-level security policy on companies.company_customer skips the link',
    )
  return { isTried: true, isDone: isDone && isNamed }
}
