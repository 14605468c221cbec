import { eq } from 'drizzle-orm'
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import type { AuthSync } from 'supabase-auth-sync'
import { deviceTokens, notifications } from './schema.ts'

/** Queues a notification for each device of a user whose customer record was just linked. */
export function welcomeLinkedUsers(auth: AuthSync, db: PostgresJsDatabase): void {
  auth.subscribe('welcome', async ({ id: eventId, type, userId }) => {
    if (type !== 'customer.linked' || !userId) return
    for (const { token } of await db.select().from(deviceTokens).where(eq(deviceTokens.userId, userId))) {
      // An event may come twice. Its id in the primary key makes that harmless.
      await db
        .insert(notifications)
        .values({ token, eventId, message: 'Your history with us is now in the app.' })
        .onConflictDoNothing()
    }
  })
}
