import { serve } from '@hono/node-server'
import { verifyAuth } from '@supabase/server/core'
import { and, eq, isNull } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/postgres-js'
import { Hono } from 'hono'
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose'
import postgres from 'postgres'
import { companyCustomers as customers, users } from '../src/schema.ts'

// The designs that the service is measured against. All keep their keys in memory and have no middleware.
// `naive` is written as one would in this stack, with Drizzle and a transaction. The others use
// prepared statements and no ORM.

const { DESIGN = '', DATABASE_URL = '', CLIENT_SUPABASE_URL: url = '' } = process.env
const sql = postgres(DATABASE_URL, { max: 10 })
const db = drizzle(DATABASE_URL)
const issuer = `${url}/auth/v1`
const jwksUrl = new URL(`${issuer}/.well-known/jwks.json`)
const keys = createRemoteJWKSet(jwksUrl)
const env = { url, jwks: await (await fetch(jwksUrl)).json(), publishableKeys: {}, secretKeys: {} }
const bearer = (request: Request) => request.headers.get('authorization')?.slice(7) ?? ''

const verify = async (request: Request) =>
  (await jwtVerify(bearer(request), keys, { issuer, audience: 'authenticated' })).payload

async function read(id: string | undefined) {
  const [user] = await sql`
    select id, scope, email, phone, full_name as "globalName", avatar_url as "avatarUrl", created_at as "createdAt"
    from users.users where id = ${id}`
  return user
}

const decoded = new Map<string, string | undefined>()

const designs: Record<string, (request: Request) => Promise<object>> = {
  async naive(request) {
    const { sub: id, email } = await verify(request)
    return db.transaction(async (tx) => {
      await tx
        .insert(users)
        .values({ id, scope: 'client', email })
        .onConflictDoUpdate({ target: users.id, set: { email } })
      await tx
        .update(customers)
        .set({ userId: id })
        .where(and(isNull(customers.userId), eq(customers.emailKey, email)))
      return (await tx.select().from(users).where(eq(users.id, id)))[0]
    })
  },
  async 'supabase-server'(request) {
    return read((await verifyAuth(request, { auth: 'user', env })).data?.userClaims?.id)
  },
  async unverified(request) {
    const jwt = bearer(request)
    if (!decoded.has(jwt)) decoded.set(jwt, decodeJwt(jwt).sub)
    return read(decoded.get(jwt))
  },
}

/** Our own library, as an app far from its database would use it. */
async function withMaxStale() {
  const { createAuthSync } = await import('../dist/core.js')
  const auth = createAuthSync()
  await auth.migrate()
  return new Hono().get('/api/client/me', auth.guard({ scopes: ['client'], maxStale: 10 }), (c) =>
    c.json(c.var.user),
  )
}

const app =
  DESIGN === 'max-stale'
    ? await withMaxStale()
    : new Hono().get('/api/client/me', async (c) => c.json(await designs[DESIGN](c.req.raw)))

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) =>
  console.log(JSON.stringify({ message: 'listening', url: `http://127.0.0.1:${port}` })),
)
