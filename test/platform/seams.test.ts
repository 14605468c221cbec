import { readFileSync } from 'node:fs'
import { getTableConfig } from 'drizzle-orm/pg-core'
import { Hono } from 'hono'
import { expect, onTestFinished, test } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { createApi } from '../../src/client.ts'
import { me } from '../../src/features.ts'
import * as tables from '../../src/schema.ts'
import { callerAt } from '../support/http.ts'
import { libraryOf } from '../support/library.ts'
import { ADMIN_API_KEY, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

async function serve(app) {
  const { url, close } = await listen(app.fetch)
  onTestFinished(close)
  return url
}

test("a Problem in the app's route is our response, and createApi refreshes and throws it", async () => {
  const [auth, ann] = [libraryOf(w), await w.signUp('client')]
  const app = new Hono().put('/stripe', auth.client, (c) =>
    auth.records.externalIds.set(c.var.user.id, 'stripe', ''),
  )
  const session = async (token) => ({ data: { session: { access_token: await token } }, error: null })
  const api = createApi(await serve(app), {
    auth: {
      getSession: () => session(w.client.token(ann.user, { iat: 1, exp: 2 })),
      refreshSession: () => session(ann.token),
    },
  })
  await expect(api.stripe.$put()).rejects.toMatchObject({
    name: 'ApiError',
    code: 'invalid_request',
    errors: [{ field: 'value' }],
  })
})

test.each([
  [400, 1],
  [503, 0],
])(
  'when Auth answers %i to the refresh inside getSession, onSignedOut is called %i times',
  async (status, calls) => {
    const [error, heard] = [Object.assign(new Error('No refresh'), { status }), []]
    const getSession = async () => ({ data: { session: null }, error })
    const api = createApi(w.url, { auth: { getSession } }, { onSignedOut: (told) => heard.push(told) })
    await expect(api.anything.$get()).rejects.toBe(error)
    expect(heard).toHaveLength(calls)
  },
)

test('exportUser adds to the export and to the view of operators', async () => {
  const url = await serve(libraryOf(w, { exportUser: async ({ id }) => ({ of: id }) }).routes)
  const ann = await w.signUp('client')
  expect((await callerAt(url, ann.token).get('/api/client/me/export')).body.app).toEqual({ of: ann.id })
  expect((await callerAt(url, ADMIN_API_KEY).get(`/api/admin/users/${ann.id}`)).body.app).toEqual({
    of: ann.id,
  })
  expect((await ann.get('/me/export')).body).not.toHaveProperty('app')
})

test('the main entry takes features, and warns of an unknown option', () => {
  const own = { name: 'own', library: () => ({ isOwn: true }) }
  expect(libraryOf(w, { features: [own] })).toMatchObject({ isOwn: true, customers: {} })
  expect(libraryOf(w, { features: [own, me] })).not.toHaveProperty('customers')

  const warnings = []
  const logger = { debug() {}, info() {}, error() {}, warn: (_, message) => warnings.push(message) }
  libraryOf(w, { env: { LOG_LEVEL: 'info' }, logger, exportUsers() {} })
  expect(warnings).toEqual([expect.stringContaining('exportUsers')])
})

test('the docs list every column of the tables that an app may add its own to', () => {
  const rows = readFileSync('docs/library.md', 'utf8').split('\n')
  for (const { schema, name, columns } of Object.values(tables).map(getTableConfig)) {
    const row = rows.find((line) => line.startsWith(`| \`${schema}.${name}\``))
    expect(row.match(/(?<=`)\w+(?=`)/g)).toEqual(columns.map((column) => column.name))
  }
})
