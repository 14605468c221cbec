import { join } from 'node:path'
import { drizzle } from 'drizzle-orm/postgres-js'
import { migrate } from 'drizzle-orm/postgres-js/migrator'
import { createAuthSync } from 'supabase-auth-sync'
import { createApp } from './app.ts'
import { readOwnData } from './own-data.ts'

/** Everything but the server, so that a test can start it with settings of its own. */
export async function start(env: Record<string, string | undefined>) {
  const auth = createAuthSync({ env, exportUser: (user) => readOwnData(db, user.id) })
  const db = drizzle(env.DATABASE_URL ?? '')

  // The package's migrations come first, because the app's foreign keys point at its tables.
  await auth.migrate()
  await migrate(db, { migrationsFolder: join(import.meta.dirname, 'drizzle') })
  auth.startSchedule()

  return { app: createApp(auth, db), auth, db }
}
