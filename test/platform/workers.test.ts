import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { relay } from '../pooler/relay.ts'
import { importCostFollowsTheFile } from '../support/import-cost.ts'
import { scenarios } from '../support/scenarios.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld({}, launchOnWorkerd)

scenarios(w)
importCostFollowsTheFile(w)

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
  const { outcome } = await timed.cron()
  expect(outcome).toBe('ok')
  expect(await w.row(user.id)).toMatchObject({ scope: 'client', email: user.email })
})

test('an import has the smaller row limit of a Worker', async () => {
  const company = await w.company()
  expect((await company.import(`name\n${'a\n'.repeat(20_001)}`)).outcome).toBe('413 too_large')
})

test('a caller cannot choose their address, whatever TRUSTED_PROXY_HOPS says', async () => {
  const ann = await (await w.another({ TRUSTED_PROXY_HOPS: '1' })).signUp('client')
  const { body } = await ann.get('/me/sessions', undefined, { 'X-Forwarded-For': '203.0.113.9' })
  expect(body.items[0].ip).toBe('127.0.0.1')
})

test('every statement reaches Hyperdrive with a name, in transactions too', async () => {
  const sent = []
  const DATABASE_URL = await relay(w.env.DATABASE_URL, (socket) =>
    socket.on('data', (chunk) => sent.push(chunk)),
  )
  const owner = await (await w.another({ DATABASE_URL })).signUp('business')
  expect((await owner.post('/companies', { name: 'Harbour Yoga' })).status).toBe(201)
  expect((await owner.get('/me/sessions')).status).toBe(200)

  // A Parse message is P, four bytes of length, the name and the text.
  const parses = [
    ...Buffer.concat(sent)
      .toString('latin1')
      .matchAll(/P\0\0..(\w*)\0(\s*(?:select|insert|update|delete|with)\b[^\0]*)/gs),
  ]
  expect(parses.map(([, , text]) => text).join()).toContain('insert into "companies"')
  expect(parses.filter(([, name]) => !name).map(([, , text]) => text)).toEqual([])
})

test('the documented deploy carries the settings with the first version', () => {
  const folder = mkdtempSync(join(tmpdir(), 'auth-sync-deploy-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, '.env'), `CLIENT_SUPABASE_URL=${w.client.url}\n`)
  const [, command] = /^npx wrangler (deploy.*)/m.exec(readFileSync('docs/deploying.md', 'utf8'))
  const report = execFileSync(
    resolve('node_modules/.bin/wrangler'),
    [...command.split(' '), '--dry-run', '--config', resolve('wrangler.toml')],
    { cwd: folder, encoding: 'utf8' },
  )
  expect(report).toContain('env.CLIENT_SUPABASE_URL')
})
