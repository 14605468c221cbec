import { and, eq } from 'drizzle-orm'
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import { Hono } from 'hono'
import type { AuthSync } from 'supabase-auth-sync'
import { companies } from 'supabase-auth-sync/schema'
import { z } from 'zod'
import { listDevices } from './list-devices.ts'
import { deviceTokens, favourites } from './schema.ts'

export function createApp(auth: AuthSync, db: PostgresJsDatabase) {
  return new Hono()
    .route('/', auth.routes)
    .get(
      '/favourites/:companyId',
      auth.guard({ scopes: ['client'], optional: true, cookies: true }),
      async (c) => {
        const id = z.guid().safeParse(c.req.param('companyId')).data
        if (!id) return c.notFound()
        // Open to all: a guest has no user.
        const { user } = c.var
        const isIt = eq(favourites.companyId, id)
        return c.json({
          fans: await db.$count(favourites, isIt),
          mine: user !== null && (await db.$count(favourites, and(isIt, eq(favourites.userId, user.id)))) > 0,
        })
      },
    )
    .put('/favourites/:companyId', auth.client, async (c) => {
      const id = z.guid().safeParse(c.req.param('companyId')).data
      const [company] = id ? await db.select().from(companies).where(eq(companies.id, id)) : []
      if (!company) return c.notFound()
      // The guard has made the user's row, so the foreign key holds even on their very first request.
      await db
        .insert(favourites)
        .values({ userId: c.var.user.id, companyId: company.id })
        .onConflictDoNothing()
      return c.body(null, 204)
    })
    .put('/devices/:token{[\\w-]{1,255}}', auth.client, async (c) => {
      const userId = c.var.user.id
      await db
        .insert(deviceTokens)
        .values({ token: c.req.param('token'), userId })
        .onConflictDoUpdate({ target: deviceTokens.token, set: { userId } })
      return c.body(null, 204)
    })
    .get('/devices', (c) => listDevices(auth, db, c.req.raw))
    .delete('/devices', auth.guard({ scopes: ['client'], aal: 'aal2' }), async (c) => {
      await db.delete(deviceTokens).where(eq(deviceTokens.userId, c.var.user.id))
      return c.body(null, 204)
    })
    .get('/plan', auth.guard({ scopes: ['business', 'client'] }), (c) =>
      // Only an admin can write app_metadata, so the claim can be trusted.
      c.json({ plan: c.var.claims.app_metadata?.plan ?? 'free' }),
    )
    .get('/companies/:companyId/fans', auth.business, auth.companyRole('admin'), async (c) =>
      c.json({ fans: await db.$count(favourites, eq(favourites.companyId, c.var.member.companyId)) }),
    )
}
