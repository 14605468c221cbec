import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'

/** A case-blind substring match in which `%`, `_` and `\` are only text. */
export function contains(column: SQLWrapper, text: string): SQL {
  return sql`${column} ilike ${`%${text.replace(/[%_\\]/g, '\\$&')}%`}`
}
