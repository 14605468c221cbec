import { beforeAll } from 'vitest'
import { startPostgres } from '../../dev/postgres.ts'
import { readConfig } from '../../src/base/config.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { loadEnvFile } from '../../src/platform/node/env-file.ts'
import { serve } from '../../src/platform/node/serve.ts'
import { lifecycle } from '../support/lifecycle.ts'

await loadEnvFile('.', process.env)
const { env } = process
const config = readConfig(env)
if (!config.business.publishableKey || !config.client.publishableKey) {
  throw new Error(
    'Set BUSINESS_SUPABASE_PUBLISHABLE_KEY and CLIENT_SUPABASE_PUBLISHABLE_KEY: the test users sign in with them',
  )
}

const target = { env, url: env.LIVE_SERVICE_URL }

// With no running service named, one is started on a throwaway database. No webhook can reach it.
beforeAll(async () => {
  if (target.url) return
  const postgres = await startPostgres()
  const own = {
    DATABASE_URL: postgres.url(),
    HOST: '127.0.0.1',
    PORT: '0',
    RECONCILE_INTERVAL_MINUTES: '0',
    LOG_LEVEL: 'warn',
  }
  const service = await serve({ ...env, ...own })
  Object.assign(target, { url: service.url, sync: () => reconcile(service.services) })
  return () => service.close().finally(postgres.stop)
})

lifecycle(target, { webhooks: Boolean(env.LIVE_SERVICE_URL) })
