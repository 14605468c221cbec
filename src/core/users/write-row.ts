import { type SQL, sql } from 'drizzle-orm'
import { LRUCache } from 'lru-cache'
import { type Statement, statement } from '../../base/db/statement.ts'
import { fittedName, maxLengthOf } from '../../base/db/tables/users.ts'
import type { Scope } from '../../base/scope.ts'
import { rowValues } from './copies.ts'
import type { blankRow } from './rules.ts'
import type { Row } from './state.ts'

// The statements that write shadow rows, their events and their copies. $1 is a JSON list of `RowWrite`s.

export type Column = keyof typeof blankRow | 'scope' | 'deletedAt'

export interface RowWrite extends Partial<Pick<Row, Column | 'createdAt' | 'version'>> {
  id: string
  copies: object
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

/** A picture's URL is of no use once it is cut, so one that an adopted column cannot hold is left out. */
const pictureIfItFits = (picture: SQL, otherwise: SQL) =>
  sql`case when length(${picture}) > coalesce(${maxLengthOf('avatar_url')}, 2048) then ${otherwise} else ${picture} end`

/** Each field's column, and its new value. `current` gives a column's value before the write. */
function assignments(scope: Scope, current: (column: string) => SQL): Record<Column, [string, SQL]> {
  return {
    // A literal, because an adopted table may hold the scope as an enum.
    scope: ['scope', sql.raw(`'${scope}'`)],
    email: ['email', sql`w.email`],
    phone: ['phone', sql`w.phone`],
    isAnonymous: ['is_anonymous', sql`w."isAnonymous"`],
    providers: ['providers', sql`w.providers`],
    appMetadata: ['app_metadata', sql`w."appMetadata"`],
    userMetadata: ['user_metadata', sql`w."userMetadata"`],
    globalName: ['full_name', fittedName(sql`w."globalName"`)],
    authName: ['auth_name', fittedName(sql`w."authName"`)],
    nameSettled: ['name_settled', sql`w."nameSettled"`],
    avatarUrl: ['avatar_url', pictureIfItFits(sql`w."avatarUrl"`, current('avatar_url'))],
    authAvatar: ['auth_avatar', pictureIfItFits(sql`w."authAvatar"`, current('auth_avatar'))],
    emailConfirmedAt: ['email_confirmed_at', sql`w."emailConfirmedAt"`],
    phoneConfirmedAt: ['phone_confirmed_at', sql`w."phoneConfirmedAt"`],
    bannedUntil: ['banned_until', sql`w."bannedUntil"`],
    banReason: ['ban_reason', sql`w."banReason"`],
    loginCount: ['login_count', sql`w."loginCount"`],
    lastLoginAt: ['last_login_at', sql`w."lastLoginAt"`],
    deletedAt: ['deleted_at', sql`null`],
  }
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
    const { deletedAt: _, banReason: __, ...all } = assignments(scope, () => sql`null`)
    const write = sql`
      insert into users.users as shadow (id, created_at, ${sql.raw(
        Object.values(all)
          .map(([name]) => name)
          .join(', '),
      )})
      select id, coalesce(w."createdAt", now()), ${sql.join(
        Object.values(all).map(([, value]) => value),
        sql`, `,
      )}
      from given as w order by id on conflict (id) do nothing`
    const result = sql`select auth_sync.expect_unchanged(count(*) = (select count(*) from given)) from written`
    return withEvents(scope, write, result)
  })
}

/**
 * Sets these columns of one row and no others, so that the app's values stay and its `update of` triggers fire
 * only for real changes. It returns no row if a trigger skips the update.
 */
export function updateRow(scope: Scope, columns: Column[]): Statement<object> {
  return cached(`update ${scope} ${columns}`, () => {
    const all = assignments(scope, (column) => sql.raw(`shadow.${column}`))
    const set = columns.map((column) => sql`${sql.raw(all[column][0])} = ${all[column][1]}`)
    const write = sql`
      update users.users as shadow set ${sql.join(set, sql`, `)}, updated_at = now()
      from given as w where shadow.id = (select id from given)`
    return withEvents(scope, write, sql`select from written`)
  })
}

/**
 * Stores the copies after a write of these columns. A trigger or a column's type may have altered a value, so
 * theirs are read from the row. If a trigger skipped the write, the row has its old version, and nothing is stored.
 */
export function writeCopies(scope: Scope, columns: Column[]): Statement<object> {
  return cached(`copies ${scope} ${columns}`, () =>
    statement(sql`
      insert into auth_sync.copy (user_id, fields, providers_at)
      select w.id, w.copies || ${rowValues(sql`w.copies`, columns)},
        (select providers_at from auth_sync.account where (id, scope) = (w.id, '${sql.raw(scope)}'))
      from json_to_recordset((select $1::text::json)) as w (id uuid, version text, copies jsonb),
        lateral (select xmin, * from users.users where id = w.id limit 1) as u
      where ${columns.length > 0 ? sql`u.xmin::text is distinct from w.version` : sql`true`}
      on conflict (user_id) do update set fields = excluded.fields, providers_at = excluded.providers_at`),
  )
}

export const columnName = (field: Column): string => assignments('client', () => sql``)[field][0]
