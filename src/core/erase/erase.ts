import { type SQL, sql } from 'drizzle-orm'
import { otherSpelling, spellingsInSql, spellingsOf, typedAddress } from '../../base/address.ts'
import type { Database, Queryable, Transaction } from '../../base/db/connect.ts'
import { type Statement, statement } from '../../base/db/statement.ts'
import { formatInstant } from '../../base/time.ts'
import type { Write } from '../sync/save.ts'
import type { State } from '../sync/state.ts'
import { blankRow, removeRow, unlessBlocked } from './blank.ts'

const deleteInvitations = (spellings: SQL) =>
  sql`delete from companies.company_invitation where ${typedAddress(sql`email`)} = any (${spellings})`

/** Writes the tombstone and removes what does not go with the row, if the user's rows are still as they were read. */
const erasure = (rowLock: SQL, andAlso: SQL) =>
  statement(sql`
    with u as materialized (
      select id, email, avatar_key from users.users
      where id = $1 and xmin::text = $3 and $4 = (
        select xmin::text from auth_sync.account where (id, scope) = ($1, $2) for no key update skip locked
      )
      ${rowLock}
    ), buried as (
      update auth_sync.account set deleted_at = $5::text::timestamptz, contact_at = null, providers_at = null, standing_at = null
      where (id, scope) = ((select id from u), $2)
    ), unlinked as (
      update companies.company_customer set user_id = null, updated_at = now() where user_id = (select id from u)
      returning id, company_id
    ), ended as (
      -- Bare session ids stay until they are purged: if the id is created anew within the same second,
      -- only they tell the earlier account's tokens from the new one's.
      update auth_sync.session set ip = null, user_agent = null, first_seen_at = null, last_seen_at = null, ended_at = now(), gone_at = now()
      where (user_id, scope) = ((select id from u), $2)
    ), queued as (
      insert into auth_sync.avatar_removal (key, scope, due_at) select avatar_key, $2, now() from u where avatar_key is not null
      on conflict do nothing
    ), recorded as (
      insert into auth_sync.event (actor_type, actor_id, scope, user_id, type, company_id, customer_id)
      select $6::text, $7::uuid, $2, $1, happened.* from (
        select 'customer.unlinked', company_id, id from unlinked union all select 'user.deleted', null, null from u
      ) as happened
    ) ${andAlso}
    select from u`)

const whileLocked = erasure(sql``, sql``)
const withTheRow = erasure(
  sql`for update skip locked`,
  sql`, uninvited as (${deleteInvitations(spellingsInSql(sql`$8::text`, sql`$9::text`))} and exists (select from u where $2 = 'business')),
    removed as (delete from users.users where id = (select id from u))`,
)
const bePrompt = statement(sql`select set_config('statement_timeout', '1s', true)`)

function run(
  erasing: Statement<object>,
  db: Queryable,
  { fact, state, next, actor }: Write,
  ...more: (string | null)[]
) {
  const deletedAt = formatInstant(next.deletedAt ?? fact.at)
  return erasing(
    db,
    fact.id,
    fact.scope,
    state.rowVersion,
    state.accountVersion,
    deletedAt,
    actor.type,
    actor.id ?? null,
    ...more,
  )
}

/** In one round trip. It gives nothing, or fails, if anything stands in the way, and then has changed nothing. */
export async function eraseAtOnce(db: Database, write: Write): Promise<State | undefined> {
  const { email } = write.state
  const [, erased] = await db.$client.batch([
    bePrompt(db),
    run(withTheRow, db, write, email, otherSpelling(email)),
  ])
  return erased.length > 0 ? write.next : undefined
}

/** Removes all that we hold about a locked user. If the app's tables will not let go of the row, it is blanked. */
export async function erase(tx: Transaction, write: Write): Promise<State | undefined> {
  const { fact, state } = write
  if ((await run(whileLocked, tx, write)).length === 0) return undefined
  if (fact.scope === 'business') {
    await unlessBlocked(tx, (savepoint) => savepoint.execute(deleteInvitations(spellingsOf(state.email))))
  }
  if (!(await removeRow(tx, fact.id, '2s'))) await blankRow(tx, fact)
  return write.next
}
