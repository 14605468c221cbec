import { type SQL, sql } from 'drizzle-orm'
import { LRUCache } from 'lru-cache'
import { type Statement, statement } from '../../base/db/statement.ts'
import { fittedName, maxLengthOf, users } from '../../base/db/tables/users.ts'
import type { Scope } from '../../base/scope.ts'
import { withRowValues } from './copies.ts'
import type { Copies } from './copy-rules.ts'
import { blankRow } from './rules.ts'
import type { Row } from './state.ts'

// The statements that write shadow rows, their events and their copies. $1 is a JSON list of `RowWrite`s.

export type Column = keyof typeof blankRow | 'scope' | 'deletedAt'

export const ALL_COLUMNS = Object.keys(blankRow) as Column[]

export interface RowWrite extends Partial<Pick<Row, Column | 'createdAt' | 'version'>>, Copies {
  id: string
  events: object[]
  actorType: string
  actorId?: string
}

const given = sql`given as (
  select * from json_to_recordset((select $1::text::json)) as w (
    id uuid, events json, "actorType" text, "actorId" uuid,
    email text, phone text, "isAnonymous" boolean, providers text[], "globalName" text, "authName" text,
    "nameSettled" boolean, "avatarUrl" text, "authAvatar" text, "emailConfirmedAt" timestamptz, "phoneConfirmedAt" timestamptz,
    "bannedUntil" timestamptz, "banReason" text, "loginCount" integer, "lastLoginAt" timestamptz, "createdAt" timestamptz,
    "appMetadata" jsonb, "userMetadata" jsonb
  )
)`

export const columnName = (field: Column): string => users[field].name

/** A field's new value. `current` is the column's value before the write. */
function newValue(scope: Scope, field: Column, current: SQL): SQL {
  const value = sql.raw(`w."${field}"`)
  // A literal, because an adopted table may hold the scope as an enum.
  if (field === 'scope') return sql.raw(`'${scope}'`)
  if (field === 'deletedAt') return sql`null`
  if (field === 'globalName' || field === 'authName') return fittedName(value)
  if (field !== 'avatarUrl' && field !== 'authAvatar') return value
  // A picture's URL is of no use once it is cut, so one that an adopted column cannot hold is left out.
  return sql`case when length(${value}) > coalesce(${maxLengthOf('avatar_url')}, 2048) then ${current} else ${value} end`
}

/** A trigger may skip the write, so the events come from the rows that `write` returns. */
function withEvents(scope: Scope, write: SQL, result: SQL) {
  return statement(sql`
    with ${given}, written as (${write} returning shadow.id), recorded as (
      insert into auth_sync.event (actor_type, actor_id, type, scope, user_id, data)
      select "actorType", "actorId", e.type, '${sql.raw(scope)}', id, coalesce(e.data, '{}')
      from given as w join written using (id), json_to_recordset(events) as e (type text, data jsonb)
    )
    ${result}`)
}

/** There is one statement for each set of columns that occurs. */
const statements = new LRUCache<string, Statement<object>>({ max: 200 })

function cached(key: string, build: () => Statement<object>): Statement<object> {
  const built = statements.get(key) ?? build()
  statements.set(key, built)
  return built
}

/** Inserts any number of rows, or rolls back if one of them exists or is skipped. */
export function insertRows(scope: Scope): Statement<object> {
  return cached(`insert ${scope}`, () => {
    const fields = ['scope' as const, ...ALL_COLUMNS.filter((field) => field !== 'banReason')]
    const values = fields.map((field) => newValue(scope, field, sql`null`))
    const write = sql`
      insert into users.users as shadow (id, created_at, ${sql.raw(fields.map(columnName).join(', '))})
      select id, coalesce(w."createdAt", now()), ${sql.join(values, sql`, `)}
      from given as w order by id on conflict (id) do nothing`
    const result = sql`select auth_sync.expect_unchanged(count(*) = (select count(*) from given)) from written`
    return withEvents(scope, write, result)
  })
}

/**
 * Sets these columns of the rows and no others, so that the app's values stay and its `update of` triggers fire
 * only for real changes. It returns a row for each update that no trigger skips.
 */
export function updateRows(scope: Scope, columns: Column[]): Statement<object> {
  return cached(`update ${scope} ${columns}`, () => {
    const set = columns.map((field) => {
      const name = sql.raw(columnName(field))
      return sql`${name} = ${newValue(scope, field, sql`shadow.${name}`)}`
    })
    const write = sql`
      update users.users as shadow set ${sql.join(set, sql`, `)}, updated_at = now()
      from given as w where shadow.id = any (array(select id from given)) and (shadow.id = w.id) is true`
    return withEvents(scope, write, sql`select from written`)
  })
}

/**
 * Stores the copies after a write of these columns. A trigger or a column's type may have altered a value, so
 * theirs are read from the row. If a trigger skipped the write, the row has its old version, and nothing is stored.
 */
export function writeCopies(columns: Column[]): Statement<object> {
  return cached(`copies ${columns}`, () =>
    statement(sql`
      insert into auth_sync.copy (user_id, fields, said, displaced)
      select w.id, fields, coalesce((select jsonb_object_agg(key, value) from jsonb_each(w.said) where value is distinct from fields -> key), '{}'), w.displaced
      from json_to_recordset((select $1::text::json)) as w (id uuid, version text, said jsonb, wrote jsonb, displaced jsonb),
        lateral (select xmin, ${withRowValues(sql`w.wrote`, columns)} as fields from users.users as u where id = w.id limit 1) as written
      where ${columns.length > 0 ? sql`written.xmin::text is distinct from w.version` : sql`true`}
      on conflict (user_id) do update set fields = excluded.fields, said = excluded.said, displaced = excluded.displaced`),
  )
}
