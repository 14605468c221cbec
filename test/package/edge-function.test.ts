import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, globSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { TLSSocket } from 'node:tls'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { relay } from '../pooler/relay.ts'
import { callerAt } from '../support/http.ts'
import { samples } from '../support/samples.ts'
import { useWorld } from '../support/world.ts'
import { createApp, newFolder, startApp, tarball } from './install.ts'

const w = useWorld()
// Away from node_modules.
const host = newFolder()
const read = (name) => readFileSync(join(host, name), 'utf8')

beforeAll(() => {
  const folder = createApp(tarball, 'hono@5')
  for (const name of ['hello.ts', 'node-globals.ts', 'open-tls.ts'])
    writeFileSync(join(folder, name), samples.find((sample) => sample.name === name).text)
  const [, args] = /^npx esbuild ((?:.*\\\n)*.+)/m.exec(readFileSync('docs/recipes.md', 'utf8'))
  execFileSync(resolve('node_modules/.bin/esbuild'), args.split(/[\s\\]+/), { cwd: folder, stdio: 'pipe' })
  cpSync(join(folder, 'supabase/functions/hello/index.js'), join(host, 'index.js'))

  // As on Supabase, the host chooses the address.
  writeFileSync(
    join(host, 'host.js'),
    `const { serve } = Deno
     Deno.serve = (handler) => console.log('Port ' + serve({ hostname: '127.0.0.1', port: 0 }, handler).addr.port + '.')
     await import('./index.js')`,
  )
  const signed =
    '-CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE'
  for (const [name, extra] of [
    ['ca', ''],
    ['database', signed],
  ]) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt ${extra}`
    execFileSync('openssl', request.trim().split(' '), { cwd: host, stdio: 'ignore' })
  }
})

const behindTls = () =>
  relay(w.env.DATABASE_URL, async (socket) => {
    await once(socket, 'data')
    socket.write('S')
    return new TLSSocket(socket, { isServer: true, key: read('database.key'), cert: read('database.crt') })
  })

describe.each(['2.1.4', '2.9.6'])('the Edge Function recipe on Deno %s', (version) => {
  let deno = ''
  beforeAll(() => {
    deno = globSync(join(createApp(`deno@${version}`), 'node_modules/@deno/*/deno')).sort()[0]
  })

  async function start(database) {
    const command = [deno, 'run', '--allow-net', '--allow-env', '--allow-read=.', 'host.js']
    const { url, close } = await startApp(host, command, {
      HOME: host,
      DENO_NO_UPDATE_CHECK: '1',
      SUPABASE_URL: w.client.url,
      SUPABASE_SECRET_KEYS: JSON.stringify({ default: w.client.secretKey }),
      ...database,
    })
    onTestFinished(close)
    return (token) => callerAt(url, token).get('/hello')
  }

  test.each([
    ['without TLS', () => ({ DATABASE_URL: `${w.env.DATABASE_URL}?sslmode=disable` })],
    [
      'over TLS',
      async () => ({ DATABASE_URL: `${await behindTls()}?sslmode=require`, DATABASE_CA: read('ca.crt') }),
    ],
  ])("it runs with Supabase's own variables, %s", async (_, database) => {
    const hello = await start(await database())
    const newcomer = w.client.addUser()
    expect((await hello(await w.client.token(newcomer))).body).toEqual({ hello: newcomer.id })

    const ann = await w.signUp('client')
    expect((await hello(ann.token)).body).toEqual({ hello: ann.id })
    expect((await hello()).outcome).toBe('401 missing_token')
    await w.remove(ann)
    expect((await hello(ann.token)).outcome).toBe('401 user_deleted')
  })

  test('it refuses a database whose CA it does not know', async () => {
    const hello = await start({ DATABASE_URL: await behindTls() })
    expect((await hello((await w.signUp('client')).token)).status).toBeGreaterThanOrEqual(500)
  })
})
