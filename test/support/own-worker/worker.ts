import { env } from 'cloudflare:workers'
import { Hono } from 'hono'
import { createAuthSync } from 'supabase-auth-sync/worker'

const auth = createAuthSync({ env })
const app = new Hono()
  .use(auth.connection)
  .route('/', auth.routes)
  .get('/hello', auth.business, (c) => c.json({ hello: c.var.user.id }))

export default { fetch: app.fetch, scheduled: auth.scheduled }
