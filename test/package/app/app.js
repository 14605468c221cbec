import { Hono } from 'hono'
import { createAuthSync } from 'supabase-auth-sync'

const auth = createAuthSync()
await auth.migrate()
auth.startSchedule()

export const app = new Hono()
  .route('/', auth.routes)
  .get('/hello', auth.client, (c) => c.json({ id: c.var.user.id }))
