import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { run } from '../support/cli.ts'
import { useWorld } from '../support/world.ts'
import { createApp, tarball } from './install.ts'

const w = useWorld()
let folder = ''

beforeAll(() => {
  folder = createApp('--force', tarball, 'drizzle-orm@1.0.0-rc.6', 'hono@5', '@hono/node-server@2')
})

test.each([
  ['an app', 'node.js', []],
  ['serve', 'node_modules/.bin/auth-sync', ['serve']],
  ['reconcile', 'node_modules/.bin/auth-sync', ['reconcile']],
])('with Drizzle 1 forced in, %s stops at once and tries no other database', async (_, script, args) => {
  // The driver's defaults point here, so a connection that ignores DATABASE_URL is counted.
  let strays = 0
  const decoy = createServer((socket) => {
    strays++
    socket.destroy()
  })
  await once(decoy.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => decoy.close())

  const env = { ...w.env, PGHOST: '127.0.0.1', PGPORT: String(decoy.address().port) }
  const { child, exited } = run(join(folder, script), args, env)
  onTestFinished(() => child.kill())
  expect(await exited).toEqual({
    code: 1,
    output: expect.stringContaining('drizzle-orm 1.0.0-rc.6 is installed, and supabase-auth-sync needs 0.45'),
  })
  expect(strays).toBe(0)
})
