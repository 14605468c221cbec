import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { printed, run } from '../support/cli.ts'
import { callerAt } from '../support/http.ts'
import { useWorld } from '../support/world.ts'
import { createApp, tarball } from './install.ts'

const w = useWorld()
let folder = ''
beforeAll(() => {
  folder = createApp(tarball)
})

test('wrangler dev serves the Worker of docs/deploying.md, with its settings in .env', async () => {
  const page = readFileSync('docs/deploying.md', 'utf8')
  const block = (language) => page.split(`\`\`\`${language}\n`)[1].split('```')[0]
  const database = new URL(w.env.DATABASE_URL)
  database.password ||= 'unused'
  const settings = Object.entries(w.env).map(([name, value]) => `${name}=${value}`)
  writeFileSync(join(folder, 'worker.js'), block('js'))
  writeFileSync(join(folder, 'wrangler.toml'), block('toml').replace(/postgres:[^"]+/, database.href))
  writeFileSync(join(folder, '.env'), settings.join('\n'))

  const port = await freePort()
  const quiet = Object.entries(process.env).filter(([name]) =>
    /^(WRANGLER_|CLOUDFLARE_CF_|DO_NOT_TRACK)/.test(name),
  )
  const args = ['dev', '--ip', '127.0.0.1', '--port', `${port}`, '--inspector-port', `${await freePort()}`]
  const dev = run('node_modules/.bin/wrangler', args, { ...Object.fromEntries(quiet), HOME: folder }, folder)
  onTestFinished(async () => {
    dev.child.kill()
    await dev.exited
  })
  await printed(dev, /Ready on/)

  const ann = await w.signUp('client')
  expect((await callerAt(`http://127.0.0.1:${port}`, ann.token).get('/api/client/me')).body.id).toBe(ann.id)
})
