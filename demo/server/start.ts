import { Hono } from 'hono'
import postgres from 'postgres'
import * as z from 'zod'
import { listen } from '../../dev/listen.ts'
import type { LocalProject } from '../../dev/project.ts'
import { pageRoutes } from './pages.ts'
import { readPerson } from './person.ts'

export interface Stage {
  serviceUrl: string
  databaseUrl: string
  business: LocalProject
  client: LocalProject
}

async function serveOnLoopback(routes: Hono, port: number) {
  const app = new Hono()
    // It has no sign-in, so a web page whose own name resolves to 127.0.0.1 must not read it.
    .use(async (c, next) =>
      ['127.0.0.1', 'localhost'].includes(new URL(c.req.url).hostname)
        ? next()
        : c.text('Open the demo at 127.0.0.1 or localhost.', 403),
    )
    .route('/', routes)
  const { url, close } = await listen(app.fetch, port)
  return { url, stop: close }
}

function mailRoute(projects: LocalProject[]) {
  return new Hono().get('/api/mail', (c) => {
    const to = c.req.query('to')?.toLowerCase()
    const all = projects.flatMap((project) => project.mail())
    return c.json(
      all.filter((mail) => !to || mail.to === to).sort((a, b) => b.sentAt.localeCompare(a.sentAt)),
    )
  })
}

/** The inbox alone, for when the developer's own app takes the place of the demo. */
export async function startInbox(projects: LocalProject[], port: number) {
  const routes = new Hono()
    .get('/', (c) => c.redirect('/inbox/'))
    .route('/', mailRoute(projects))
    .route('/', pageRoutes(['inbox']))
  return serveOnLoopback(routes, port)
}

export async function startDemo({ serviceUrl, databaseUrl, business, client }: Stage, port: number) {
  const pages = pageRoutes(['tour', 'business', 'client', 'inbox'], {
    SERVICE_URL: serviceUrl,
    BUSINESS_SUPABASE_URL: business.url,
    BUSINESS_SUPABASE_PUBLISHABLE_KEY: business.publishableKey,
    CLIENT_SUPABASE_URL: client.url,
    CLIENT_SUPABASE_PUBLISHABLE_KEY: client.publishableKey,
  })
  const sql = postgres(databaseUrl, { max: 2 })
  const routes = new Hono()
    .route('/', mailRoute([business, client]))
    .route('/', pages)
    .get('/api/person', async (c) => {
      const knownId = z.guid().safeParse(c.req.query('id')).data
      return c.json(await readPerson(sql, client, c.req.query('email') ?? '', knownId))
    })
    // What the Supabase dashboard's "Delete user" does. The service hears of it only by webhook.
    .delete('/api/supabase-users/:id{[0-9a-f-]{36}}', async (c) => {
      const { error } = await client.admin.auth.admin.deleteUser(c.req.param('id'))
      return error ? c.text(error.message, 400) : c.body(null, 204)
    })

  const { url, stop } = await serveOnLoopback(routes, port)
  return { url, stop: () => stop().then(() => sql.end()) }
}
