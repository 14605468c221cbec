import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'

/** Matches an id by its last six digits, as the console shows it. Six bare decimal digits are more likely a phone. */
export function endsAsShown(id: SQLWrapper, search = ''): SQL | undefined {
  const tail = /^(?:…|\.{3}|(?!\d+$))([\da-f]{6})$/i.exec(search)?.[1]
  return tail ? sql`right(${id}::text, 6) = ${tail.toLowerCase()}` : undefined
}
