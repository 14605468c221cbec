import { eq } from 'drizzle-orm'
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import type { AuthSync } from 'supabase-auth-sync'
import { deviceTokens, feedCursors, notifications } from './schema.ts'

const consumer = 'welcome'

/**
 * Queues a notification for each device of a user whose customer record was just linked. The cursor
 * moves in the same transaction, so each event counts once, through crashes and on several instances.
 */
export function consumeEvents(auth: AuthSync, db: PostgresJsDatabase): Promise<void> {
  return db.transaction(async (tx) => {
    const [saved] = await tx
      .insert(feedCursors)
      .values({ consumer })
      .onConflictDoUpdate({ target: feedCursors.consumer, set: { consumer } })
      .returning()
    const { items, nextCursor } = await auth.readEvents({ cursor: saved?.cursor })

    for (const { type, userId } of items) {
      if (type !== 'customer.linked' || !userId) continue
      for (const { token } of await tx.select().from(deviceTokens).where(eq(deviceTokens.userId, userId))) {
        await tx.insert(notifications).values({ token, message: 'Your history with us is now in the app.' })
      }
    }
    if (nextCursor)
      await tx.update(feedCursors).set({ cursor: nextCursor }).where(eq(feedCursors.consumer, consumer))
  })
}
