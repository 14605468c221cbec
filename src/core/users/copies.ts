import { type SQL, sql } from 'drizzle-orm'
import { isoOf } from '../../base/db/columns.ts'
import { type Copies, type Copyable, type Field, isBlank } from './copy-rules.ts'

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

/**
 * The copies after a write: `given`, a jsonb, with each field that is named in `written` taken from the row. A
 * trigger or the column's type may have altered the value that we sent.
 */
export function copiesAfterWrite(given: SQL, written: string[]): SQL {
  const taken = fields
    .filter((field) => written.includes(field))
    .map((field) =>
      sql
        .raw(`'${field}', case when `)
        .append(sql`${given} ? '${sql.raw(field)}' then ${valueIn[field]} end`),
    )
  return sql`${given} || jsonb_strip_nulls(jsonb_build_object(${sql.join(taken, sql`, `)}))`
}

/**
 * Whether all the row's values count as copies, whatever is stored. They do if an earlier release has written the
 * user since, during a rolling upgrade, because it overwrites every column. They also do once an erasure has begun.
 */
export const areAllCopies: SQL = sql`(a.providers_at is distinct from c.providers_at or a.deleted_at is not null and a.contact_at is null)`

export function assumeCopies(row: Copyable): Copies {
  return Object.fromEntries(fields.flatMap((field) => (isBlank(row[field]) ? [] : [[field, row[field]]])))
}

/** The column's value, or null if Auth has none for that field as far as we know. */
export const inAuth = (field: Field, column: SQL): SQL =>
  sql`case when c.user_id is null or ${areAllCopies} or c.fields ? '${sql.raw(field)}' then ${column} end`
