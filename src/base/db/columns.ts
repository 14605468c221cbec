import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { customType, text, timestamp } from 'drizzle-orm/pg-core'
import { scopes } from '../scope.ts'
import { formatInstant, type Instant, LAST_INSTANT, parseInstant } from '../time.ts'

export const time = (name: string) => timestamp(name, { withTimezone: true })
export const createdAt = () => time('created_at').notNull().defaultNow()
export const updatedAt = () =>
  time('updated_at')
    .notNull()
    .defaultNow()
    .$onUpdate(() => sql`now()`)
export const scope = () => text('scope', { enum: scopes })

/** A timestamp that keeps its microseconds, for putting facts in order. */
export const instant = customType<{ data: Instant; driverData: string }>({
  dataType: () => 'timestamp with time zone',
  toDriver: formatInstant,
  fromDriver: parseInstant,
})

export function isOneOf(column: SQLWrapper, values: readonly string[]): SQL {
  return sql`${column} in (${sql.raw(values.map((value) => `'${value}'`).join(', '))})`
}

/** Reads a timestamp as `toISOString` writes it. `infinity`, which apps use for a ban, becomes the year 9999. */
export const isoText = (column: string): string =>
  `case when ${column} is not null then to_char(least(${column}::timestamptz at time zone 'UTC', '9999-12-31'), 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') end`

export const isoOf = (column: string): SQL => sql.raw(isoText(column))

/** The same as `isoText`, for a timestamp in Postgres's JSON. That has more digits after the year 9999. */
export function isoOfJson(text: string | null): string | null {
  if (text === null || text === '-infinity') return null
  if (text.endsWith(' BC')) return '0001-01-01T00:00:00.000Z'
  const instant = /^\d{4}-/.test(text) ? parseInstant(text) : LAST_INSTANT
  return new Date(Math.min(Math.floor(instant), LAST_INSTANT)).toISOString()
}
