import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs, parseEnv } from 'node:util'
import postgres from 'postgres'
import * as z from 'zod'
import { serve } from '../src/platform/node/serve.ts'
import { writeEnvFile } from './env-file.ts'
import { startPostgres } from './postgres.ts'
import { cliProject, projectNames } from './supabase-cli.ts'

// Starts the three projects under supabase/ with `supabase start`, and the service against them.

const { values: flags } = parseArgs({ options: { stop: { type: 'boolean' }, native: { type: 'boolean' } } })
const native = flags.native ?? process.env.SUPABASE_EXPERIMENTAL_STACK === '1'
const mode = native
  ? {
      // Without --eager, the CLI stops services that are idle.
      start: ['start', '--runtime', 'native', '--eager'],
      status: ['status', '--env', '--output-format', 'text'],
      serviceHost: '127.0.0.1',
    }
  : { start: ['start'], status: ['status', '--output', 'env'], serviceHost: 'host.docker.internal' }

if (!native && spawnSync('docker', ['info']).status !== 0) {
  console.error('No Docker engine is running. Add `-- --native` to do without one, or use `npm run dev`.')
  process.exit(1)
}
if (flags.stop) {
  for (const name of projectNames) cliProject(name, { native }).run('stop')
  process.exit()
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
  HOST: process.env.HOST ?? (!native && process.platform === 'linux' ? '0.0.0.0' : '127.0.0.1'),
  ADMIN_API_KEY: randomBytes(24).toString('hex'),
  LIVE_SERVICE_URL: `http://127.0.0.1:${port}`,
}

for (const name of projectNames) {
  const cli = cliProject(name, { native })
  if (!cli.hasOwnKey()) {
    // It may be running with the shared key. Stopping keeps its data.
    cli.run('stop')
    cli.makeOwnKey()
  }
  cli.run(...mode.start)
  const project = status.parse(parseEnv(cli.run(...mode.status)))
  const prefix = name.toUpperCase()
  env[`${prefix}_SUPABASE_URL`] = project.API_URL
  env[`${prefix}_SUPABASE_SECRET_KEY`] = project.SECRET_KEY
  env[`${prefix}_SUPABASE_PUBLISHABLE_KEY`] = project.PUBLISHABLE_KEY
  if (name === 'superadmin') continue

  const secret = `whsec_${randomBytes(32).toString('base64')}`
  env[`${prefix}_WEBHOOK_SECRET`] = secret
  env[`${prefix}_CORS_ORIGINS`] = '*'
  const sql = postgres(project.DB_URL, { max: 1, onnotice: () => {} })
  // The CLI seeds only a new database.
  await sql.file(new URL('../supabase/sql/install.sql', import.meta.url)).simple()
  await sql`select auth_sync_outbox.configure(${`http://${mode.serviceHost}:${port}/webhooks/${name}`}, ${secret})`
  await sql.end()
}

mkdirSync(folder, { recursive: true })
const server = await startPostgres({ folder: join(folder, 'postgres-for-supabase') })
try {
  env.DATABASE_URL = await server.database('platform')
  writeEnvFile(join(folder, 'supabase.env'), env)

  const service = await serve(env)
  console.log(`The service is at ${env.LIVE_SERVICE_URL}, and its settings are in .dev/supabase.env.
Ctrl-C stops it. The projects run on until: npm run dev:supabase -- --stop${native ? ' --native' : ''}`)
  await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')])
  await service.close()
} finally {
  await server.stop()
}
