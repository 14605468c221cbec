import { join } from 'node:path'
import { drizzle } from 'drizzle-orm/postgres-js'
import { migrate } from 'drizzle-orm/postgres-js/migrator'
import { createAuthSync } from 'supabase-auth-sync'
import { createApp } from './app.ts'
import { welcomeLinkedUsers } from './welcome.ts'

/** Everything but the server, so that a test can start it with settings of its own. */
export async function start(env: Record<string, string | undefined>) {
  const auth = createAuthSync({ env })
  const db = drizzle(env.DATABASE_URL ?? '')

  // Ours first: the app's foreign keys point at our tables.
  await auth.migrate()
  await migrate(db, { migrationsFolder: join(import.meta.dirname, 'drizzle') })
  welcomeLinkedUsers(auth, db)
  auth.startSchedule()

  return { app: createApp(auth, db), auth, db }
}
