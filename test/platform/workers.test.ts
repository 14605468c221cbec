import { expect, test, vi } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { scenarios } from '../support/scenarios.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld({}, launchOnWorkerd)

scenarios(w)

test('every request closes its database connections', async () => {
  const ann = await w.signUp('client')
  await times(10, () => ann.get('/me'))
  await vi.waitFor(async () => {
    const open = await w.sql`
      select from pg_stat_activity where datname = current_database() and application_name = 'auth-sync'`
    expect(open.length).toBe(0)
  }, 10_000)
})

test('an unreachable database is a 503', async () => {
  const cut = await w.another({ DATABASE_URL: `postgres://postgres:none@127.0.0.1:${await freePort()}/none` })
  expect((await (await cut.signUp('client')).get('/me')).outcome).toBe('503 database_unavailable')
})

test('cron reconciles', async () => {
  const user = w.client.addUser()
  const timed = await w.another({ RECONCILE_INTERVAL_MINUTES: '60' })
  const { outcome } = await timed.harness
    .getWorker()
    .scheduled({ cron: '* * * * *', scheduledTime: new Date() })
  expect(outcome).toBe('ok')
  expect(await w.row(user.id)).toMatchObject({ scope: 'client', email: user.email })
})

test('an import has the smaller row limit of a Worker', async () => {
  const company = await w.company()
  expect((await company.import(`name\n${'a\n'.repeat(20_001)}`)).outcome).toBe('413 too_large')
})
