import { and, eq, lt, or, sql } from 'drizzle-orm'
import type { Database } from './connect.ts'
import { leases } from './tables/internal.ts'

export interface Lease {
  /** Takes or extends the lease. False if another runner has it. */
  hold(): Promise<boolean>
  release(): Promise<void>
}

/** Lets one process work at a time. If that process dies, its lease expires after `seconds`. */
export function createLease(db: Database, name: string, seconds = 60): Lease {
  const holder = crypto.randomUUID()
  const mine = { holder, expiresAt: sql`now() + ${seconds}::int * interval '1 second'` }
  return {
    async hold() {
      const held = await db
        .insert(leases)
        .values({ name, ...mine })
        .onConflictDoUpdate({
          target: leases.name,
          set: mine,
          setWhere: or(eq(leases.holder, holder), lt(leases.expiresAt, sql`now()`)),
        })
        .returning()
      return held.length > 0
    },
    async release() {
      await db.delete(leases).where(and(eq(leases.name, name), eq(leases.holder, holder)))
    },
  }
}
