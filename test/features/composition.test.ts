import { spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Hono } from 'hono'
import { createAuthSync } from 'supabase-auth-sync/core'
import * as features from 'supabase-auth-sync/features'
import { expect, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { dump } from '../support/database.ts'
import { PNG } from '../support/files.ts'
import { callerAt, request, webhooksOf } from '../support/http.ts'
import { ADMIN_API_KEY, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

async function serveWith(list) {
  const auth = createAuthSync({ env: w.env, features: list })
  const { url, close } = await listen(
    new Hono().route('/', auth.routes).get('/hello', auth.client, (c) => c.json(c.var.user)).fetch,
  )
  onTestFinished(() => Promise.all([close(), auth.close()]))
  return { auth, url }
}

test('a feature adds a route, a part of the export, a chore and a library member', async () => {
  const pets = new Map()
  const toy = {
    name: 'pets',
    needs: [features.me],
    routes: {
      client: () =>
        new Hono().put('/pets/:name', (c) => {
          pets.set(c.var.user.id, c.req.param('name'))
          return c.body(null, 204)
        }),
      operator: () => new Hono().get('/pets', (c) => c.json([...pets.values()])),
    },
    dossier: { read: async (_, { user }) => ({ pet: pets.get(user.id) }) },
    chores: { releasePets: async () => pets.clear() },
    library: () => ({ countPets: () => pets.size }),
  }
  const { auth, url } = await serveWith([features.me, features.admin, toy])
  const ann = callerAt(`${url}/api/client`, (await w.signUp('client')).token)

  expect((await callerAt(url).put('/api/client/pets/rex')).outcome).toBe('401 missing_token')
  expect((await ann.put('/pets/rex')).outcome).toBe(204)
  expect((await ann.get('/me/export')).body.pet).toBe('rex')
  expect((await callerAt(url, ann.token).get('/api/admin/pets')).outcome).toBe('401 invalid_token')
  expect((await callerAt(url, ADMIN_API_KEY).get('/api/admin/pets')).body).toEqual(['rex'])
  expect(auth.countPets()).toBe(1)
  auth.startSchedule()
  await vi.waitFor(() => expect(auth.countPets()).toBe(0), 10_000)
  expect(() => createAuthSync({ env: w.env, features: [toy] })).toThrow('pets needs me')
})

test('the core alone guards and links, and erases what every feature has stored', async () => {
  const { url } = await serveWith([])
  const person = await w.signUp('client')
  await (await w.company()).add({ name: 'Ann Lee', email: person.user.email })
  const ann = callerAt(url, person.token)
  expect((await ann.get('/hello')).body.globalName).toBe('Ann Lee')
  expect([(await ann.get('/api/client/me')).status, (await ann.get('/readyz')).status]).toEqual([404, 200])

  await person.patch('/me/profile', { nickname: 'Traceable' })
  await person.post('/me/terms', { version: 'Traceable' })
  await person.put('/me/avatar', PNG)
  w.client.users.delete(person.id)
  await webhooksOf(w.client, url).deleted(person.user)
  expect(await dump(w.sql)).not.toContain('Traceable')
  await vi.waitFor(() => expect(w.client.files.size).toBe(0), 5000)
})

test('FEATURES chooses the routes, the OpenAPI document and the parts of a user', async () => {
  const { url } = await w.another({ FEATURES: 'me, Admin,docs' })
  const person = await w.signUp('business')
  const [ann, operator] = [
    callerAt(`${url}/api/business`, person.token),
    callerAt(`${url}/api/admin`, ADMIN_API_KEY),
  ]
  expect(Object.keys((await ann.get('/me/export')).body).sort()).toEqual(['events', 'sessions', 'user'])
  const absent = [
    ann.get('/companies'),
    ann.get('/me/profile'),
    ann.get('/me/terms'),
    operator.post('/companies', {}),
    request(`${url}/admin`),
  ]
  expect((await Promise.all(absent)).map((reply) => reply.outcome)).toEqual(Array(5).fill('404 not_found'))
  expect((await operator.patch(`/users/${person.id}`, { verified: true })).body.errors).toMatchObject([
    { field: 'verified' },
  ])

  const paths = Object.keys((await request(`${url}/openapi.json`)).body.paths)
  expect(paths).toEqual(expect.arrayContaining(['/api/client/me', '/api/admin/users', '/webhooks/client']))
  expect(paths.filter((path) => /compan|profile|terms|grants/.test(path))).toEqual([])
})

test.each([
  ['me,profile', /FEATURES must be one of: .*profiles/],
  ['import', /import needs companies/],
  ['console', /console needs admin/],
])('FEATURES=%s stops start-up', async (FEATURES, told) => {
  await expect(w.another({ FEATURES })).rejects.toThrow(told)
})

test.each([
  ['base/a.ts', '../core/services.ts', 'noRestrictedImports'],
  ['core/sync/a.ts', '../../features/me/feature.ts', 'noRestrictedImports'],
  ['core/a.ts', '../index.ts', 'noRestrictedImports'],
  ['features/me/a.ts', '../../platform/all-features.ts', 'noRestrictedImports'],
  ['features/me/a.ts', '../companies/library.ts', 'noRestrictedImports'],
  ['features/me/a.ts', '../companies/members/members.ts', 'noRestrictedImports'],
  ['features/import/matching/a.ts', '../../companies/links/links.ts', 'noRestrictedImports'],
  ['core/tokens/claims.ts', '../services.ts', 'noImportCycles'],
])('the linter refuses %s an import of %s', (file, target, rule) => {
  const folder = mkdtempSync(join(tmpdir(), 'auth-sync-lint-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const path of ['src', 'biome.json', '.gitignore'])
    cpSync(path, join(folder, path), { recursive: true })
  writeFileSync(
    join(folder, 'src', file),
    `import type * as other from '${target}'\n\nexport type A = typeof other\n`,
  )
  const { stderr } = spawnSync(join(process.cwd(), 'node_modules/.bin/biome'), ['lint', `src/${file}`], {
    cwd: folder,
    encoding: 'utf8',
  })
  expect(stderr).toContain(rule)
})
