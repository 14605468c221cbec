import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'

/** For a LIKE pattern in which `%`, `_` and `\` are only text. */
export const escapeLike = (text: string): string => text.replace(/[%_\\]/g, '\\$&')

/** A case-insensitive substring match. */
export function contains(column: SQLWrapper, text: string): SQL {
  return sql`${column} ilike ${`%${escapeLike(text)}%`}`
}
