import { mkdirSync } from 'node:fs'
import { join, relative, resolve } from 'node:path'
import { seedDemo } from '../demo/server/seed.ts'
import { startDemo, startInbox } from '../demo/server/start.ts'
import { ConfigError } from '../src/base/config.ts'
import { serve } from '../src/platform/node/serve.ts'
import { writeEnvFile } from './env-file.ts'
import { readAppUrl, reportToApp } from './own-app.ts'
import { keptPorts } from './ports.ts'
import { startPostgres } from './postgres.ts'
import { startProject } from './project.ts'
import { addOperator, addSamples, operator } from './samples.ts'
import { SettingError } from './setting-error.ts'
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
  const appUrl = readAppUrl(process.env.DEV_APP_URL)
  console.log(`Starting Postgres and the local Supabase projects${appUrl ? '' : ', with the service'}…\n`)
  mkdirSync(folder, { recursive: true })
  const ports = await keptPorts(join(folder, 'ports.json'), process.env.PORT)
  const postgres = await started(startPostgres({ folder: join(folder, 'postgres'), port: ports.postgres }))
  const project = (name: 'business' | 'client') =>
    startProject(name, postgres, {
      port: ports[name],
      siteUrl: appUrl ? new URL(appUrl).origin : `http://127.0.0.1:${ports.demo}/${name}/`,
    })
  const business = await started(project('business'))
  const client = await started(project('client'))
  const superadmin = await started(startProject('superadmin', postgres, { port: ports.superadmin }))
  const databaseUrl = await postgres.database('platform')

  const env = {
    ...superadmin.env,
    ...business.env,
    ...client.env,
    BUSINESS_CORS_ORIGINS: '*',
    CLIENT_CORS_ORIGINS: '*',
    ...(process.env.ADMIN_API_KEY && { ADMIN_API_KEY: process.env.ADMIN_API_KEY }),
    DATABASE_URL: databaseUrl,
    HOST: '127.0.0.1',
  }
  const envFile = join(folder, 'app.env')
  writeEnvFile(envFile, { ...env, PORT: String(ports.app) })

  const isFirstRun = await addOperator(superadmin)
  async function startService() {
    const { url, close } = await serve({
      ...env,
      PORT: ports.service,
      LOG_LEVEL: process.env.LOG_LEVEL ?? 'warn',
    })
    stops.unshift(close)
    await business.reportTo(url)
    await client.reportTo(url)
    const stage = { serviceUrl: url, databaseUrl, business, client }
    if (isFirstRun) await addSamples(stage)
    return stage
  }

  if (appUrl) {
    // The samples need the service. On later runs it must not start: it would take webhooks that wait for the app.
    if (isFirstRun) await startService().then(() => stops.shift()?.())
    await started(reportToApp('business', business, appUrl))
    await started(reportToApp('client', client, appUrl))
    const inbox = await started(startInbox([business, client], ports.demo))
    console.log(`Inbox      ${inbox.url}/inbox/
Webhooks   ${appUrl}   Your app takes the place of the service and the demo.`)
  } else {
    const stage = await startService()
    await seedDemo(stage)
    const demo = await started(startDemo(stage, ports.demo))
    console.log(`Open ${demo.url} to play this story in a browser.\n`)
    await playStory(stage)
    console.log(`Demo       ${demo.url}
Inbox      ${demo.url}/inbox/
Console    ${stage.serviceUrl}/admin   ${operator.email} / ${operator.password}
API docs   ${stage.serviceUrl}/docs`)
  }
  console.log(`Business   ${business.url}   ${business.publishableKey}
Client     ${client.url}   ${client.publishableKey}
Postgres   ${databaseUrl}

Ctrl-C stops everything. Your app's settings: ${relative('.', envFile)}`)
  await interrupted
} catch (error) {
  if (!(error instanceof SettingError || error instanceof ConfigError)) throw error
  console.error(error.message)
  process.exitCode = 1
} finally {
  for (const stop of stops) await stop()
}
