import { execFileSync, spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { beforeAll, expect, inject, onTestFinished, test } from 'vitest'
import { spawnService } from '../support/cli.ts'
import { createDatabase } from '../support/database.ts'
import { expectExampleToPass } from '../support/example.ts'
import { callerAt, webhooksOf } from '../support/http.ts'
import { workerSize, workers } from '../support/worker-size.ts'
import { useWorld } from '../support/world.ts'
import { createApp, tarball, typeErrors, typePackages } from './install.ts'

const w = useWorld()
let folder = ''
let bin = ''

beforeAll(() => {
  folder = createApp(tarball, ...typePackages)
  bin = join(folder, 'node_modules/.bin/auth-sync')
})

test('it carries the migrations, the SQL and a licence, and nothing of the dev stack', () => {
  const { files } = inject('packed')
  expect(files).toEqual(
    expect.arrayContaining(['LICENSE', 'drizzle/0000_core.sql', 'supabase/sql/install.sql']),
  )
  expect(
    files.filter(
      (path) =>
        !/^(bin|dist|docs|drizzle|supabase\/sql)\/|^(CHANGELOG.md|LICENSE|README.md|package.json)$/.test(
          path,
        ),
    ),
  ).toEqual([])
  expect(execFileSync(bin, ['sql', 'client'], { cwd: folder, encoding: 'utf8' })).toContain(
    '/webhooks/client',
  )
})

test('--version prints the version, which has upgrade notes', () => {
  const version = execFileSync(bin, ['--version'], { encoding: 'utf8' }).trim()
  expect(version).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version)
  expect(readFileSync(join(folder, 'node_modules/supabase-auth-sync/CHANGELOG.md'), 'utf8')).toContain(
    `## ${version}\n`,
  )
})

test('serve migrates, does the main job and serves the console', async () => {
  const service = await spawnService({ ...w.env, DATABASE_URL: await createDatabase() }, bin)
  onTestFinished(() => service.child.kill())
  const user = w.client.addUser()
  const owner = callerAt(`${service.url}/api/business`, await w.business.token(w.business.addUser()))
  const ann = callerAt(service.url, await w.client.token(user))

  const { id } = (await owner.post('/companies', { name: 'Gym' })).body
  await owner.post(`/companies/${id}/customers`, { name: 'Ann Lee', email: user.email })
  expect((await ann.get('/api/client/me')).body.globalName).toBe('Ann Lee')
  w.client.users.delete(user.id)
  await webhooksOf(w.client, service.url).deleted(user)
  expect((await ann.get('/api/client/me')).outcome).toBe('401 user_deleted')
  expect((await ann.get('/admin/console.js')).body).toContain('Operator sign-in')
})

test('on too old a Node it says so', () => {
  const old = 'data:text/javascript,Object.defineProperty(process.versions,"node",{value:"20.19.0"})'
  const { status, stderr } = spawnSync(process.execPath, ['--import', old, bin, 'serve'], {
    encoding: 'utf8',
  })
  expect([status, stderr]).toEqual([1, 'auth-sync needs Node 22.12 or later, and this is Node 20.19.0.\n'])
})

test('the types resolve, for the example and for both front ends, and the example passes its own tests', async () => {
  expect(typeErrors(folder)).toBe('')
  await expectExampleToPass(folder, w.env.DATABASE_URL)
})

test('the client pulls no server code into a browser bundle', () => {
  const stdin = { contents: "export * from 'supabase-auth-sync/client'", resolveDir: folder }
  const { metafile } = buildSync({ stdin, bundle: true, platform: 'browser', write: false, metafile: true })
  const inputs = Object.keys(metafile.inputs).filter((path) => !path.includes('node_modules/hono/'))
  expect(inputs).toEqual([expect.stringMatching(/supabase-auth-sync\/dist\/client\.js$/), '<stdin>'])
})

test('it bundles as a Worker, and one with only the guard is at most 220 kB', () => {
  const [guard, whole] = ['guard only', 'whole service'].map((name) => workerSize(folder, workers[name]))
  expect(guard).toBeLessThanOrEqual(220)
  expect(whole).toBeGreaterThan(guard)
})
