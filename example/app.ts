import { eq } from 'drizzle-orm'
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import { Hono } from 'hono'
import type { AuthSync } from 'supabase-auth-sync'
import { companies } from 'supabase-auth-sync/schema'
import { z } from 'zod'
import { deviceTokens, favourites } from './schema.ts'

export function createApp(auth: AuthSync, db: PostgresJsDatabase) {
  return new Hono()
    .route('/', auth.routes)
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
    .get('/companies/:companyId/fans', auth.business, auth.companyRole('admin'), async (c) =>
      c.json({ fans: await db.$count(favourites, eq(favourites.companyId, c.var.member.companyId)) }),
    )
}
