import { mkdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { serve } from '../src/node/serve.ts'
import { freePort } from './listen.ts'
import { startPostgres } from './postgres.ts'
import { startProject } from './project.ts'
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
  const postgres = await started(startPostgres({ folder: join(folder, 'postgres') }))
  const business = await started(startProject('business', postgres, await freePort(8001)))
  const client = await started(startProject('client', postgres, await freePort(8002)))

  const service = await serve({
    ...business.env,
    ...client.env,
    BUSINESS_CORS_ORIGINS: '*',
    CLIENT_CORS_ORIGINS: '*',
    DATABASE_URL: await postgres.database('platform'),
    HOST: '127.0.0.1',
    PORT: process.env.PORT ?? (await freePort(3000)),
    LOG_LEVEL: process.env.LOG_LEVEL ?? 'warn',
  })
  stops.unshift(service.close)
  await business.reportTo(service.url)
  await client.reportTo(service.url)

  await playStory({ serviceUrl: service.url, business, client })
  console.log(`Service    ${service.url}
Business   ${business.url}   ${business.env.BUSINESS_SUPABASE_PUBLISHABLE_KEY}
Client     ${client.url}   ${client.env.CLIENT_SUPABASE_PUBLISHABLE_KEY}
Postgres   ${postgres.url('platform')}

Ctrl-C stops everything. The data is kept for the next run.`)
  await interrupted
} finally {
  for (const stop of stops) await stop()
}
