import { and, desc, eq, getTableColumns, sql } from 'drizzle-orm'
import type * as z from 'zod'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { users } from '../../base/db/tables/users.ts'
import { only } from '../../base/db/transact.ts'
import { Problem } from '../../base/errors.ts'
import type { Services } from '../../core/services.ts'
import { changeRecords, type Subject } from './change.ts'
import { withLevel } from './levels.ts'
import type { leaderboardQuery, newEntry } from './schemas.ts'
import { balances, ledgerEntries as entries } from './tables.ts'

// Postgres does all the arithmetic, in exact decimals.

const available = sql<string>`${balances.earned} - ${balances.used}`
const shownBalance = { ledger: balances.ledger, available, earned: balances.earned, used: balances.used }
const { userId: _, ...shownEntry } = getTableColumns(entries)

export function addEntry(
  db: Database,
  subject: Subject,
  ledger: string,
  { amount, idempotencyKey }: z.output<typeof newEntry>,
) {
  const { userId } = subject
  return changeRecords(db, subject, async ({ tx, record }) => {
    const [earlier] = await tx
      .select({ entry: shownEntry, sameAmount: eq(entries.amount, amount) })
      .from(entries)
      .where(
        and(
          eq(entries.userId, userId),
          eq(entries.ledger, ledger),
          eq(entries.idempotencyKey, idempotencyKey),
        ),
      )
    if (earlier && !earlier.sameAmount) throw new Problem('idempotency_conflict')
    if (earlier) return { entry: earlier.entry, isNew: false }

    await tx.insert(balances).values({ userId, ledger }).onConflictDoNothing()
    const { count } = await tx
      .update(balances)
      .set({
        earned: sql`${balances.earned} + greatest(${amount}::numeric, 0)`,
        used: sql`${balances.used} - least(${amount}::numeric, 0)`,
      })
      .where(
        and(
          eq(balances.userId, userId),
          eq(balances.ledger, ledger),
          sql`${available} + ${amount}::numeric >= 0`,
        ),
      )
    if (count === 0) throw new Problem('insufficient_balance')

    const entry = only(
      await tx.insert(entries).values({ userId, ledger, amount, idempotencyKey }).returning(shownEntry),
    )
    await record('ledger.entry_added', { ledger, entryId: entry.id })
    return { entry, isNew: true }
  })
}

export async function listBalances({ db, config }: Services, userId: string) {
  return (
    await db.select(shownBalance).from(balances).where(eq(balances.userId, userId)).orderBy(balances.ledger)
  ).map((balance) => withLevel(config, balance))
}

export function listEntries(db: Queryable, userId: string) {
  return db.select(shownEntry).from(entries).where(eq(entries.userId, userId)).orderBy(entries.createdAt)
}

/** Sorts by the amount earned, so that spending does not lower a user's position. */
export async function readLeaderboard(
  { db, config }: Services,
  ledger: string,
  { cursor, limit }: z.output<typeof leaderboardQuery>,
) {
  const rows = await db
    .select({ ...shownBalance, userId: users.id, globalName: users.globalName })
    .from(balances)
    .innerJoin(users, eq(users.id, balances.userId))
    .where(eq(balances.ledger, ledger))
    .orderBy(desc(balances.earned), desc(balances.userId))
    .offset(cursor)
    .limit(limit + 1)
  return {
    items: rows.slice(0, limit).map((balance) => withLevel(config, balance)),
    nextCursor: rows.length > limit ? String(cursor + limit) : null,
  }
}
