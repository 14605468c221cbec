import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseEnv } from 'node:util'
import postgres from 'postgres'
import * as z from 'zod'
import { serve } from '../src/platform/node/serve.ts'
import { startPostgres } from './postgres.ts'
import { ensureSigningKey, projectNames, supabase } from './supabase-cli.ts'

// Starts the three projects under supabase/ with `supabase start`, and the service against them.

if (process.argv.includes('--stop')) {
  for (const name of projectNames) supabase(name, 'stop')
  process.exit()
}
if (spawnSync('docker', ['info']).status !== 0) {
  console.error('`supabase start` needs a running Docker engine. `npm run dev` works without one.')
  process.exit(1)
}

const status = z.object({
  API_URL: z.url(),
  DB_URL: z.string(),
  PUBLISHABLE_KEY: z.string(),
  SECRET_KEY: z.string(),
})
const folder = join(import.meta.dirname, '../.dev')
const port = process.env.PORT ?? '3000'
const env: Record<string, string> = {
  PORT: port,
  // On Linux, containers cannot reach a service that listens on loopback only.
  HOST: process.env.HOST ?? (process.platform === 'linux' ? '0.0.0.0' : '127.0.0.1'),
  ADMIN_API_KEY: randomBytes(24).toString('hex'),
  LIVE_SERVICE_URL: `http://127.0.0.1:${port}`,
}

for (const name of projectNames) {
  ensureSigningKey(name)
  supabase(name, 'start')
  const project = status.parse(parseEnv(supabase(name, 'status', '--output', 'env')))
  const prefix = name.toUpperCase()
  env[`${prefix}_SUPABASE_URL`] = project.API_URL
  env[`${prefix}_SUPABASE_SECRET_KEY`] = project.SECRET_KEY
  env[`${prefix}_SUPABASE_PUBLISHABLE_KEY`] = project.PUBLISHABLE_KEY
  if (name === 'superadmin') continue

  const secret = `whsec_${randomBytes(32).toString('base64')}`
  env[`${prefix}_WEBHOOK_SECRET`] = secret
  env[`${prefix}_CORS_ORIGINS`] = '*'
  const sql = postgres(project.DB_URL, { max: 1 })
  await sql`select auth_sync_outbox.configure(${`http://host.docker.internal:${port}/webhooks/${name}`}, ${secret})`
  await sql.end()
}

mkdirSync(folder, { recursive: true })
const server = await startPostgres({ folder: join(folder, 'postgres-for-supabase') })
try {
  env.DATABASE_URL = await server.database('platform')
  const lines = Object.entries(env).map(([name, value]) => `${name}='${value}'\n`)
  writeFileSync(join(folder, 'supabase.env'), lines.join(''), { mode: 0o600 })

  const service = await serve(env)
  console.log(`The service is at ${env.LIVE_SERVICE_URL}, and its settings are in .dev/supabase.env.
Ctrl-C stops it. The projects run on until: npm run dev:supabase -- --stop`)
  await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')])
  await service.close()
} finally {
  await server.stop()
}
