import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { serve } from '@hono/node-server'
import { drizzle } from 'drizzle-orm/postgres-js'
import { migrate } from 'drizzle-orm/postgres-js/migrator'
import { createAuthSync } from 'supabase-auth-sync'
import { createApp } from './app.ts'
import { consumeEvents } from './consumer.ts'

const auth = createAuthSync()
const db = drizzle(process.env.DATABASE_URL ?? '')

// Ours first: the app's foreign keys point at our tables.
await auth.migrate()
await migrate(db, { migrationsFolder: join(import.meta.dirname, 'drizzle') })
auth.startSchedule()

serve(
  { fetch: createApp(auth, db).fetch, hostname: '127.0.0.1', port: Number(process.env.PORT ?? 3000) },
  ({ port }) => console.log(`Listening on http://127.0.0.1:${port}`),
)

for (;;) {
  await consumeEvents(auth, db).catch(() => console.error('Could not read events; trying again'))
  await setTimeout(1000)
}
