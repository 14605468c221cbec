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

export interface Mail {
  project: ProjectName
  to: string
  subject: string
  text: string
  link?: string
  code?: string
  sentAt: string
}

export interface LocalProject {
  url: string
  publishableKey: string
  sql: Sql
  /** The service's settings for this project. */
  env: Record<string, string>
  /** A client as an app would hold one. */
  app(): SupabaseClient
  admin: SupabaseClient
  /** What it has mailed since it started. */
  mail(): Mail[]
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
  { port = 0, siteUrl }: { port?: number; siteUrl?: string } = {},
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
  const mailer = new InMemoryEmailDriver()
  const mail = (): Mail[] =>
    [...mailer.messages.values()].flat().map(({ to, subject, text = '', sentAt }) => ({
      project: name,
      to,
      subject,
      text,
      link: /https?:\/\/\S+/.exec(text)?.[0],
      code: /\b\d{6}\b/.exec(text)?.[0],
      sentAt,
    }))

  // It listens first, because the links in its mail need the address.
  const gateway = new Hono()
    .use(cors())
    .route('/auth/v1', adminApi(sql, secretKey))
    .all('*', (c): Promise<Response> | Response => lite.fetch(c.req.raw))
  const { url, close } = await listen(gateway.fetch, port)

  const connection = createPostgresConnection({
    url: databaseUrl,
    postgresOptions: { max: 5, onnotice: () => {}, types },
  })
  const lite = new App({
    connection,
    api: { external_url: url },
    auth: {
      enabled: true,
      site_url: siteUrl ?? url,
      // Addresses on 127.0.0.1 are allowed without being listed.
      additional_redirect_urls: ['http://localhost:*', 'http://localhost:*/**'],
      jwt_secret: jwtSecret,
      publishable_key: publishableKey,
      secret_key: secretKey,
      email: { enable_confirmations: true },
    },
    storage: { enabled: true },
    options: { drivers: { email: mailer } },
  })
  lite._storageAdapter = await databaseStorage(sql)
  await lite.ensureSystemSchema()
  const stopWorkers = await startWorkers(sql)

  const client = (key: string) =>
    createClient(url, key, { auth: { persistSession: false, autoRefreshToken: false } })
  // On later runs the bucket exists, and this fails harmlessly.
  await client(secretKey).storage.createBucket('avatars', { public: true })
  const prefix = name.toUpperCase()
  return {
    url,
    publishableKey,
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
    mail,
    mailedCode(email) {
      const code = mail().findLast(({ to }) => to === email)?.code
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
