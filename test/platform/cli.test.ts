import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { migrate } from '../../src/platform/node/migrate.ts'
import { CLI } from '../support/bundle.ts'
import { cliProcess, printed, run, spawnService } from '../support/cli.ts'
import { cli } from '../support/commands.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { callerAt } from '../support/http.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld()

test('bad settings stop start-up, each named and none repeated', async () => {
  const { code, output } = await cli(['serve'], {
    ...w.env,
    DATABASE_URL: '',
    BUSINESS_SUPABASE_URL: 'http://example.com',
    CLIENT_SUPABASE_SECRET_KEY: '',
    CLIENT_WEBHOOK_SECRET: 'my-own-secret',
    CLIENT_LINK_POLICY: 'sometimes',
  })
  expect(code).toBe(1)
  expect(output.match(/(?<=^ {2})[A-Z_]+/gm)).toEqual([
    'DATABASE_URL',
    'BUSINESS_SUPABASE_URL',
    'CLIENT_SUPABASE_SECRET_KEY',
    'CLIENT_WEBHOOK_SECRET',
    'CLIENT_LINK_POLICY',
  ])
  expect(output).not.toContain('my-own-secret')
})

test('issuer "none" is refused when two projects share a secret', async () => {
  const secret = 'x'.repeat(32)
  const env = { ...w.env, BUSINESS_JWT_SECRET: secret, CLIENT_JWT_SECRET: secret, CLIENT_JWT_ISSUER: 'none' }
  expect(await cli(['serve'], env)).toEqual({ code: 1, output: expect.stringContaining('CLIENT_JWT_ISSUER') })
})

test.each([['launch'], ['migrate', '--fast']])('%s is a usage error', async (...args) => {
  expect(await cli(args)).toEqual({ code: 2, output: expect.stringContaining('Usage: auth-sync') })
})

test('migrate reads .env, and needs only the database', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'auth-sync-env-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, '.env'), `DATABASE_URL=${await createDatabase()}\n`)
  expect(await cliProcess(['migrate'], {}, folder)).toEqual({
    code: 0,
    output: expect.stringContaining('Applied'),
  })
  expect(await cli(['migrate'], {}, { folder })).toEqual({ code: 0, output: 'The database is up to date.\n' })
})

test.each(['adopt', 'doctor', 'reconcile'])(
  'the process of %s ends by itself, after a failure too',
  async (command) => {
    const missing = { ...w.env, DATABASE_URL: `${w.env.DATABASE_URL}_missing` }
    expect([(await cliProcess([command], w.env)).code, (await cliProcess([command], missing)).code]).toEqual([
      0, 1,
    ])
  },
)

test("doctor reads a token from the process's stdin", async () => {
  const { child, exited } = run(CLI, ['doctor', '--token', 'client'], w.env)
  child.stdin.end(await w.business.token(w.business.addUser()))
  expect(await exited).toEqual({ code: 1, output: expect.stringMatching(/FAIL +client: .*token/) })
})

const utf16 = (text) => Buffer.from(text, 'utf16le')

test.each([
  ['UTF-8 with a mark', (text) => `\ufeff${text}`, 'CLIENT_LINK_POLICY must be'],
  ['UTF-16 with a mark', (text) => utf16(`\ufeff${text}`), 'CLIENT_LINK_POLICY must be'],
  ['a code page', (text) => Buffer.from(`# clé\n${text}`, 'latin1'), 'save it as UTF-8'],
  ['UTF-16 with none', utf16, 'CLIENT_LINK_POLICY must be'],
  ['big-endian UTF-16', (text) => utf16(`\ufeff${text}`).swap16(), 'CLIENT_LINK_POLICY must be'],
  [
    'UTF-8 with UTF-16 appended',
    (text) => Buffer.concat([Buffer.from(text), utf16('PORT=1\r\n')]),
    'mixes encodings',
  ],
])('the first setting of a .env in %s is not dropped', async (_, encode, told) => {
  const folder = mkdtempSync(join(tmpdir(), 'auth-sync-env-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, '.env'), encode('CLIENT_LINK_POLICY=sometimes\r\nLOG_LEVEL=info\r\n'))
  expect(await cli(['doctor'], w.env, { folder })).toEqual({ code: 1, output: expect.stringContaining(told) })
})

test('of six migrations at once, one does the work and none fails', async () => {
  const url = await createDatabase()
  expect((await times(6, () => migrate(url))).filter((applied) => applied > 0)).toHaveLength(1)
})

test("Supabase's API roles get nothing, whatever the default privileges", async () => {
  const url = await createDatabase()
  const sql = openDatabase(url)
  onTestFinished(() => sql.end())
  await sql.file('dev/stand-ins/extensions.sql').simple()
  await sql`alter default privileges grant all on schemas to anon, authenticated`
  await migrate(url)
  const open = await sql`
    select role, schema from unnest(array['anon', 'authenticated']) role, unnest(array['users', 'companies', 'auth_sync']) schema
    where has_schema_privilege(role, schema, 'usage')`
  expect([...open]).toEqual([])
})

test('serve migrates first, and on SIGTERM finishes the request in flight', async () => {
  const service = await spawnService({ ...w.env, DATABASE_URL: await createDatabase() })
  onTestFinished(() => service.child.kill('SIGKILL'))
  const held = Promise.withResolvers()
  w.client.fault = () => held.promise
  w.client.calls.length = 0

  const inFlight = callerAt(service.url, await w.client.token(w.client.addUser())).get('/api/client/me')
  await vi.waitFor(() => expect(w.client.calls).toHaveLength(1), 5000)
  service.child.kill('SIGTERM')
  await printed(service, /shutting down/)
  held.resolve()

  expect((await inFlight).outcome).toBe(200)
  expect((await service.exited).code).toBe(0)
})
