import { serve } from '@hono/node-server'
import { Hono } from 'hono'

// An app with a route behind each of the company guards, on the build that BUILD names.

const { createAuthSync } = await import(`${process.env.BUILD}/dist/index.js`)
const auth = createAuthSync()
await auth.migrate()

const app = new Hono()
  .get('/me', auth.client, (c) => c.json(c.get('user')))
  .get('/staff/:companyId', auth.business, auth.companyRole('viewer'), (c) => c.json(c.get('member')))
  .get('/client/:companyId', auth.client, auth.companyCustomer(), (c) => c.json(c.get('customer')))

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) =>
  console.log(JSON.stringify({ message: 'listening', url: `http://127.0.0.1:${port}` })),
)
