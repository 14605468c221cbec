import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import type { PgColumn } from 'drizzle-orm/pg-core'
import * as z from 'zod'

export const pageSize = z.coerce.number().int().min(1).max(100)

export const pageQuery = z.object({
  cursor: z
    .string()
    .regex(/^-?\d{1,16}_[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/, 'Must be the nextCursor of an earlier page')
    .optional(),
  limit: pageSize.default(50),
})
export type PageQuery = z.output<typeof pageQuery>

export interface Page<T> {
  items: T[]
  nextCursor: string | null
}

export const pageOf = <T extends z.ZodType>(item: T) =>
  z.object({ items: z.array(item), nextCursor: z.string().nullable() })

/**
 * Pages through a table, oldest first. The cursor holds the last row's time, in microseconds, and
 * its id, so that rows which come or go in between shift nothing.
 */
export function keyset(table: Record<'createdAt' | 'id', PgColumn | SQL>, { cursor, limit }: PageQuery) {
  const [micros, id] = cursor?.split('_') ?? []
  const after: SQL | undefined = cursor
    ? sql`(${table.createdAt}, ${table.id}) > ('epoch'::timestamptz + ${`${micros} microseconds`}::interval, ${id}::uuid)`
    : undefined
  return {
    cursor: sql<string>`(extract(epoch from ${table.createdAt}::timestamptz) * 1000000)::bigint || '_' || ${table.id}`,
    after,
    order: [table.createdAt, table.id],
    limit: limit + 1,
    page: <T>(rows: (T & { cursor: string })[]): Page<Omit<T & { cursor: string }, 'cursor'>> => ({
      items: rows.slice(0, limit).map(({ cursor: _, ...item }) => item),
      nextCursor: rows.length > limit ? (rows[limit - 1]?.cursor ?? null) : null,
    }),
  }
}

export type Keyset = ReturnType<typeof keyset>

/** For the lists that operators sort, and which have a total. */
export const numberedPageQuery = z.object({
  page: z.coerce.number().int().min(1).max(10_000_000).default(1),
  pageSize: pageSize.default(20),
  order: z.enum(['asc', 'desc']).default('desc'),
})

export const numberedPageOf = <T extends z.ZodType>(item: T) =>
  z.object({ items: z.array(item), total: z.int(), page: z.int(), pageSize: z.int() })

export const inOrder = (order: 'asc' | 'desc', ...keys: SQLWrapper[]): SQL[] =>
  keys.map((key) => sql`${key} ${sql.raw(order)}`)
