import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { createAuthSync } from 'supabase-auth-sync'

// A developer's own app, started as the README starts one.

const auth = createAuthSync()
const app = new Hono()
  .route('/', auth.routes)
  .get('/hello', auth.client, (c) => c.json({ hello: c.var.user.email }))

await auth.migrate()
serve({ fetch: app.fetch, hostname: process.env.HOST, port: Number(process.env.PORT ?? 3000) }, () =>
  console.log('ready'),
)
