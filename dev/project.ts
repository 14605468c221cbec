import { createHmac } from 'node:crypto'
import { App, InMemoryEmailDriver, setExperimental } from '@supabase/lite'
import { createPostgresConnection } from '@supabase/lite/postgres'
import { createClient, type SupabaseClient } from '@supabase/supabase-js'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import postgres, { type Sql } from 'postgres'
import type { ProjectName } from '../src/base/config.ts'
import { listen } from '../src/platform/testing/listen.ts'
import type { Postgres } from './postgres.ts'
import { adminApi } from './stand-ins/admin-api.ts'
import { installExtensions, startWorkers } from './stand-ins/extensions.ts'
import { databaseStorage } from './stand-ins/storage-adapter.ts'

export interface LocalProject {
  url: string
  sql: Sql
  /** The service's settings for this project. */
  env: Record<string, string>
  /** A client as an app would hold one. */
  app(): SupabaseClient
  admin: SupabaseClient
  /** The code in the last mail to this address. */
  mailedCode(email: string): string
  /** Installs the shipped SQL and points it at the service. */
  reportTo(serviceUrl: string): Promise<void>
  stop(): Promise<void>
}

// Under postgres 4, lite would store its JSON as a string and answer with times that are not ISO.
const types = {
  jsonb: {
    to: 3802,
    from: [3802],
    serialize: (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value)),
    parse: JSON.parse,
  },
  timestamptz: {
    to: 1184,
    from: [1184],
    serialize: (value: Date | string) => new Date(value).toISOString(),
    parse: (text: string) => new Date(text).toISOString(),
  },
}

/** A Supabase project on loopback: @supabase/lite, and stand-ins for what it lacks. */
export async function startProject(
  name: ProjectName,
  server: Pick<Postgres, 'database'>,
  port = 0,
): Promise<LocalProject> {
  const databaseUrl = await server.database(`supabase_${name}`)
  const sql = postgres(databaseUrl, { max: 5, onnotice: () => {} })
  await installExtensions(sql)

  // Derived from the server's random password, so that they last as long as its data does.
  const secret = (use: string) =>
    createHmac('sha256', new URL(databaseUrl).password).update(`${name} ${use}`).digest()
  const jwtSecret = secret('jwt').toString('hex')
  const publishableKey = `sb_publishable_${secret('publishable').toString('hex', 0, 16)}`
  const secretKey = `sb_secret_${secret('secret').toString('hex', 0, 16)}`
  const webhookSecret = `whsec_${secret('webhook').toString('base64')}`

  setExperimental('storage', true)
  const mail = new InMemoryEmailDriver()
  const connection = createPostgresConnection({
    url: databaseUrl,
    postgresOptions: { max: 5, onnotice: () => {}, types },
  })
  const lite = new App({
    connection,
    auth: {
      enabled: true,
      jwt_secret: jwtSecret,
      publishable_key: publishableKey,
      secret_key: secretKey,
      email: { enable_confirmations: true },
    },
    storage: { enabled: true },
    options: { drivers: { email: mail } },
  })
  lite._storageAdapter = await databaseStorage(sql)
  await lite.ensureSystemSchema()

  const gateway = new Hono()
    .use(cors())
    .route('/auth/v1', adminApi(sql, secretKey))
    .all('*', (c) => lite.fetch(c.req.raw))
  const { url, close } = await listen(gateway.fetch, port)
  const stopWorkers = startWorkers(sql)

  const client = (key: string) =>
    createClient(url, key, { auth: { persistSession: false, autoRefreshToken: false } })
  // On later runs the bucket exists, and this fails harmlessly.
  await client(secretKey).storage.createBucket('avatars', { public: true })
  const prefix = name.toUpperCase()
  return {
    url,
    sql,
    env: {
      [`${prefix}_SUPABASE_URL`]: url,
      [`${prefix}_SUPABASE_SECRET_KEY`]: secretKey,
      [`${prefix}_SUPABASE_PUBLISHABLE_KEY`]: publishableKey,
      [`${prefix}_JWT_SECRET`]: jwtSecret,
      [`${prefix}_JWT_ISSUER`]: 'none',
      [`${prefix}_WEBHOOK_SECRET`]: webhookSecret,
    },
    app: () => client(publishableKey),
    admin: client(secretKey),
    mailedCode(email) {
      const code = mail.messages
        .get(email)
        ?.at(-1)
        ?.text?.match(/\b\d{6}\b/)?.[0]
      if (!code) throw new Error('No code was mailed to that address')
      return code
    },
    async reportTo(serviceUrl) {
      await sql.file(new URL('../supabase/sql/install.sql', import.meta.url)).simple()
      await sql`select auth_sync_outbox.configure(${`${serviceUrl}/webhooks/${name}`}, ${webhookSecret})`
    },
    async stop() {
      await stopWorkers()
      await close()
      await Promise.all([connection.close(), sql.end()])
    },
  }
}
