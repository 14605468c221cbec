import { afterAll, beforeAll } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { startProject } from '../../dev/project.ts'
import { serve } from '../../src/platform/node/serve.ts'
import { createDatabase } from './database.ts'
import { ADMIN_API_KEY } from './world.ts'

/** The stack of `npm run dev`: @supabase/lite, the shipped SQL over its stand-ins, and the service. */
export function useLocalStack(settings = {}) {
  const stack = {}
  beforeAll(async () => {
    const server = { database: createDatabase }
    stack.business = await startProject('business', server)
    stack.client = await startProject('client', server)
    stack.superadmin = await startProject('superadmin', server)
    stack.env = {
      ...stack.superadmin.env,
      ...stack.business.env,
      ...stack.client.env,
      DATABASE_URL: await createDatabase(),
      ADMIN_API_KEY,
      HOST: '127.0.0.1',
      PORT: String(await freePort()),
      RECONCILE_INTERVAL_MINUTES: '0',
      LOG_LEVEL: 'silent',
      ...settings,
    }
    stack.service = await serve(stack.env)
    stack.url = stack.service.url
    for (const project of [stack.business, stack.client]) await project.reportTo(stack.url)
  })
  afterAll(() =>
    Promise.all([stack.service.close(), stack.business.stop(), stack.client.stop(), stack.superadmin.stop()]),
  )
  return stack
}
