import { execFileSync } from 'node:child_process'
import { globSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { callerAt } from '../support/http.ts'
import { samples } from '../support/samples.ts'
import { useWorld } from '../support/world.ts'
import { createApp, newFolder, startApp, tarball } from './install.ts'

const w = useWorld()
let folder = ''
beforeAll(() => {
  folder = createApp(tarball, 'hono@5', 'deno@2.9.6')
})

test("the Edge Function recipe runs on Deno as a bundle, with Supabase's own variables", async () => {
  writeFileSync(join(folder, 'hello.ts'), samples.find(({ name }) => name === 'hello.ts').text)
  const [, args] = /^npx esbuild (.+)$/m.exec(readFileSync('docs/recipes.md', 'utf8'))
  execFileSync(resolve('node_modules/.bin/esbuild'), args.split(' '), { cwd: folder, stdio: 'pipe' })

  // Away from node_modules. As on Supabase, the host chooses the address.
  const host = newFolder()
  writeFileSync(join(host, 'index.js'), readFileSync(join(folder, 'supabase/functions/hello/index.js')))
  writeFileSync(
    join(host, 'host.js'),
    `const { serve } = Deno
     Deno.serve = (handler) => console.log('Port ' + serve({ hostname: '127.0.0.1', port: 0 }, handler).addr.port + '.')
     await import('./index.js')`,
  )
  const [deno] = globSync(join(folder, 'node_modules/@deno/*/deno')).sort()
  const { url, close } = await startApp(
    host,
    [deno, 'run', '--allow-net', '--allow-env', '--allow-read=.', 'host.js'],
    {
      HOME: host,
      DENO_NO_UPDATE_CHECK: '1',
      DATABASE_URL: w.env.DATABASE_URL,
      SUPABASE_URL: w.client.url,
      SUPABASE_SECRET_KEYS: JSON.stringify({ default: w.client.secretKey }),
    },
  )
  onTestFinished(close)

  const ann = await w.signUp('client')
  expect((await callerAt(url, ann.token).get('/hello')).body).toEqual({ hello: ann.id })
  expect((await callerAt(url).get('/hello')).outcome).toBe('401 missing_token')
  await w.remove(ann)
  expect((await callerAt(url, ann.token).get('/hello')).outcome).toBe('401 user_deleted')
})
