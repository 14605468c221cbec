import { mkdirSync } from 'node:fs'
import { join, relative, resolve } from 'node:path'
import { serve } from '../src/platform/node/serve.ts'
import { writeEnvFile } from './env-file.ts'
import { keptPorts, PortError } from './ports.ts'
import { startPostgres } from './postgres.ts'
import { startProject } from './project.ts'
import { addSamples, operator } from './samples.ts'
import { playStory } from './story.ts'

const folder = resolve(process.env.DEV_FOLDER ?? join(import.meta.dirname, '../.dev'))
const interrupted = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
const stops: (() => Promise<void>)[] = []

async function started<T extends { stop(): Promise<void> }>(starting: Promise<T>): Promise<T> {
  const part = await starting
  stops.unshift(part.stop)
  return part
}

try {
  console.log('Starting Postgres, the local Supabase projects and the service…\n')
  mkdirSync(folder, { recursive: true })
  const ports = await keptPorts(join(folder, 'ports.json'), process.env.PORT)
  const postgres = await started(startPostgres({ folder: join(folder, 'postgres'), port: ports.postgres }))
  const business = await started(startProject('business', postgres, ports.business))
  const client = await started(startProject('client', postgres, ports.client))
  const superadmin = await started(startProject('superadmin', postgres, ports.superadmin))
  const databaseUrl = await postgres.database('platform')

  const env = {
    ...superadmin.env,
    ...business.env,
    ...client.env,
    BUSINESS_CORS_ORIGINS: '*',
    CLIENT_CORS_ORIGINS: '*',
    DATABASE_URL: databaseUrl,
    HOST: '127.0.0.1',
  }
  const envFile = join(folder, 'app.env')
  writeEnvFile(envFile, { ...env, PORT: String(ports.app) })

  const service = await serve({ ...env, PORT: ports.service, LOG_LEVEL: process.env.LOG_LEVEL ?? 'warn' })
  stops.unshift(service.close)
  await business.reportTo(service.url)
  await client.reportTo(service.url)

  const stage = { serviceUrl: service.url, databaseUrl, business, client, superadmin }
  await addSamples(stage)
  await playStory(stage)
  console.log(`Console    ${service.url}/admin   ${operator.email} / ${operator.password}
API docs   ${service.url}/docs
Business   ${business.url}   ${business.env.BUSINESS_SUPABASE_PUBLISHABLE_KEY}
Client     ${client.url}   ${client.env.CLIENT_SUPABASE_PUBLISHABLE_KEY}
Postgres   ${databaseUrl}

Ctrl-C stops everything. Your app's settings: ${relative('.', envFile)}`)
  await interrupted
} catch (error) {
  if (!(error instanceof PortError)) throw error
  console.error(error.message)
  process.exitCode = 1
} finally {
  for (const stop of stops) await stop()
}
