import { type SQL, sql } from 'drizzle-orm'
import { isoOf } from '../../base/db/columns.ts'
import type { Field } from './copy-rules.ts'

// How `auth_sync.copy` records which of a row's values are ours. The aliases are `u` for the row, `a` for the
// account and `c` for the copies.

const valueIn = {
  email: sql`u.email`,
  phone: sql`u.phone`,
  providers: sql`u.providers`,
  emailConfirmedAt: isoOf('u.email_confirmed_at'),
  phoneConfirmedAt: isoOf('u.phone_confirmed_at'),
  bannedUntil: isoOf('u.banned_until'),
  banReason: sql`u.ban_reason`,
} satisfies Partial<Record<Field, SQL>>

const fields = Object.keys(valueIn) as (keyof typeof valueIn)[]

/** The row's values for those of `fields` that are keys of the jsonb `among`. */
export function rowValues(among: SQL, names: string[] = fields): SQL {
  const pairs = fields
    .filter((field) => names.includes(field))
    .map(
      (field) =>
        sql`'${sql.raw(field)}', case when ${among} ? '${sql.raw(field)}' then ${valueIn[field]} end`,
    )
  return sql`jsonb_strip_nulls(jsonb_build_object(${sql.join(pairs, sql`, `)}))`
}

/**
 * Whether an earlier release, during a rolling upgrade, has written the user since the copies were stored. It
 * overwrites these columns with each fact, so the row's values then count as copies.
 */
const isWrittenByEarlierRelease: SQL = sql`(a.providers_at is distinct from c.providers_at)`

/** A ban that the account does not have is the app's, unless storage format 1 or 2 wrote last. */
const isBanAuths = sql`(a.banned_until is not null or a.standing_at > coalesce(a.ban_at, '-infinity'))`

/** Selects the copies as JSON text, and whether they are only assumed. */
export const storedCopies: SQL = sql`(
  select case
    when not ${isWrittenByEarlierRelease} then coalesce(c.fields, '{}')
    else ${rowValues(sql`'${sql.raw(JSON.stringify(fields))}'::jsonb`)} - case when ${isBanAuths} then '{}' else '{bannedUntil,banReason}' end::text[]
      || '{"areAssumed": true}'
  end::text
  from (select) as always left join auth_sync.copy as c on c.user_id = u.id limit 1
)`

/** The column's value, or null if Auth has none for that field as far as we know. */
export const inAuth = (field: Field, column: SQL): SQL =>
  sql`case when c.user_id is null or ${isWrittenByEarlierRelease} or c.fields ? '${sql.raw(field)}' then ${column} end`
