import { type SQL, sql } from 'drizzle-orm'
import { isoOf } from '../../base/db/columns.ts'
import type { Field } from './copy-rules.ts'

// How `auth_sync.copy` records which of a row's values are ours. The aliases are `u` for the row and `c` for the copies.

const valueIn = {
  email: sql`u.email`,
  phone: sql`u.phone`,
  providers: sql`u.providers`,
  emailConfirmedAt: isoOf('u.email_confirmed_at'),
  phoneConfirmedAt: isoOf('u.phone_confirmed_at'),
  bannedUntil: isoOf('u.banned_until'),
  banReason: sql`u.ban_reason`,
} satisfies Partial<Record<Field, SQL>>

/** The jsonb `among`, with the row's value at each of its keys that `names` lists. */
export function withRowValues(among: SQL, names: string[] = Object.keys(valueIn)): SQL {
  return Object.entries(valueIn)
    .filter(([field]) => names.includes(field))
    .reduce(
      (json, [field, value]) =>
        sql`jsonb_set(${json}, '{${sql.raw(field)}}', coalesce(to_jsonb(${value}), 'null'), false)`,
      among,
    )
}

/** Selects the `Copies` as JSON text, or null. */
export const storedCopies = (id: SQL): SQL => sql`(
  select json_build_object('said', c.fields || c.said, 'wrote', c.fields, 'displaced', c.displaced)::text
  from auth_sync.copy as c where c.user_id = ${id}
)`

/** Auth's value for a field as text, as far as we know. It is the row's, unless we know that to differ. */
export function inAuth(field: Field, column: SQL): SQL {
  const key = sql.raw(`'${field}'`)
  return sql`coalesce(c.said ->> ${key}, case when c.fields ? ${key} then ${column}::text end)`
}
