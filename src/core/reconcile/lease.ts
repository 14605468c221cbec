import { and, eq, lt, or, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { leases } from './tables.ts'

export interface Lease {
  /** Takes or extends the lease. False if another runner has it. */
  hold(): Promise<boolean>
  release(): Promise<void>
}

/** Lets one runner work at a time. The lease of a runner that died lapses within a minute. */
export function createLease(db: Database, name: string): Lease {
  const holder = crypto.randomUUID()
  const mine = { holder, expiresAt: sql`now() + interval '1 minute'` }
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
