import { eq, sql } from 'drizzle-orm'
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import { bookings, classes, preferences } from './schema.ts'

/** The queries have no filter by user. Row-level security hides everybody else's rows. */
export function readOwnData(db: PostgresJsDatabase, userId: string) {
  return db.transaction(async (tx) => {
    // Both settings end with the transaction, so they are safe behind a pooler.
    await tx.execute(
      sql`select set_config('role', 'booking_user', true), set_config('app.user_id', ${userId}, true)`,
    )
    const [chosen] = await tx.select().from(preferences)
    const booked = await tx
      .select({ title: classes.title, startsAt: classes.startsAt })
      .from(bookings)
      .innerJoin(classes, eq(classes.id, bookings.classId))
      .orderBy(classes.startsAt)
    return { wantsReminders: chosen?.wantsReminders ?? null, bookings: booked }
  })
}
