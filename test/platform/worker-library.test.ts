import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { relay } from '../pooler/relay.ts'
import { callerAt } from '../support/http.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { times, useWorld } from '../support/world.ts'

const source = `
import { env } from 'cloudflare:workers'
import { createAuthSync, Problem } from 'supabase-auth-sync/worker/core'

const auth = createAuthSync({ env })
const heard = []
auth.subscribe('heard', (event) => heard.push(event))

export default {
  async fetch(request) {
    if (request.url.endsWith('/heard')) return Response.json(heard)
    try {
      return Response.json((await auth.authenticate(request, request.url.endsWith('/stale') ? { maxStale: 60 } : {})).user)
    } catch (error) {
      if (!(error instanceof Problem)) throw error
      return Response.json({ code: error.code }, { status: error.status })
    }
  },
  scheduled: auth.scheduled,
}`

const w = useWorld({ LOG_LEVEL: 'silent' })
let folder = ''
const worker = {}

beforeAll(async () => {
  mkdirSync('.dev', { recursive: true })
  folder = mkdtempSync(resolve('.dev/worker-'))
  const [config] = /(?<=^```toml\n)[\s\S]*?(?=^```)/m.exec(readFileSync('docs/deploying.md', 'utf8'))
  writeFileSync(join(folder, 'wrangler.toml'), config)
  writeFileSync(join(folder, 'worker.js'), source)
  Object.assign(worker, await launchOnWorkerd(w.env, {}, join(folder, 'wrangler.toml')))
})
afterAll(async () => {
  await worker.close()
  rmSync(folder, { recursive: true })
})

test('on workerd, authenticate needs no connection middleware', async () => {
  const ann = await w.signUp('client')
  const ask = () => callerAt(worker.url, ann.token).get('/')
  expect((await times(5, ask)).map(({ body }) => body.id)).toEqual(Array(5).fill(ann.id))
  await w.remove(ann)
  expect((await ask()).outcome).toBe('401 user_deleted')
})

test('on workerd, maxStale opens no connection for a known token', async () => {
  let opened = 0
  const DATABASE_URL = await relay(w.env.DATABASE_URL, (socket) => ++opened && socket)
  const far = await launchOnWorkerd({ ...w.env, DATABASE_URL }, {}, join(folder, 'wrangler.toml'))
  onTestFinished(far.close)
  const ann = await w.signUp('client')
  const ask = async () => (await callerAt(far.url, ann.token).get('/stale')).body.id
  await ask()
  const before = opened
  expect([await times(3, ask), opened]).toEqual([Array(3).fill(ann.id), before])
})

test('on workerd, a subscriber hears of each event at the next cron event, in order and once', async () => {
  const { cron } = worker
  const ann = await w.signUp('client')
  const heard = async () =>
    (await callerAt(worker.url).get('/heard')).body
      .filter(({ userId }) => userId === ann.id)
      .map(({ type }) => type)
  await cron()
  await ann.delete('/me')
  expect(await heard()).toEqual([])

  await cron()
  await cron()
  expect(await heard()).toEqual(await w.eventsOf(ann.id))
  expect(await heard()).toContain('user.deleted')
})
