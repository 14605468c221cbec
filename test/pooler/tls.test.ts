import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { TLSSocket } from 'node:tls'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { connect } from '../../src/base/db/connect.ts'
import { checkEncryption } from '../../src/platform/node/doctor/connection.ts'
import { cliProcess } from '../support/cli.ts'
import { useWorld } from '../support/world.ts'
import { relay } from './relay.ts'

const w = useWorld()
const folder = mkdtempSync(join(tmpdir(), 'auth-sync-tls-'))
const ca = join(folder, 'ca.crt')

beforeAll(() => {
  function issue(name, extra = '') {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt ${extra}`
    execFileSync('openssl', args.trim().split(' '), { cwd: folder, stdio: 'ignore' })
  }
  issue('ca')
  issue('ours', '-CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1,DNS:localhost')
  issue('other', '-CA ca.crt -CAkey ca.key -addext subjectAltName=DNS:other.example')
})
afterAll(() => rmSync(folder, { recursive: true }))

/** The test's Postgres behind a certificate of a provider's own CA. */
async function withCertificate(name) {
  const [key, cert] = ['key', 'crt'].map((ending) => readFileSync(join(folder, `${name}.${ending}`)))
  const url = await relay(w.env.DATABASE_URL, async (socket) => {
    await new Promise((resolve) => socket.once('data', resolve))
    socket.write('S')
    return new TLSSocket(socket, { isServer: true, key, cert })
  })
  return `${url}?sslmode=verify-full`
}

test("a provider's own CA works with sslrootcert", async () => {
  const DATABASE_URL = `${await withCertificate('ours')}&sslrootcert=${ca}`
  expect((await (await (await w.another({ DATABASE_URL })).signUp('client')).get('/me')).outcome).toBe(200)
  expect((await cliProcess(['doctor'], { ...w.env, DATABASE_URL })).code).toBe(0)
})

test('with no sslmode, a server that offers TLS gets it', async () => {
  const [DATABASE_URL] = (await withCertificate('other')).split('?')
  expect((await (await (await w.another({ DATABASE_URL })).signUp('client')).get('/me')).outcome).toBe(200)
  expect((await cliProcess(['migrate'], { DATABASE_URL })).code).toBe(0)
})

test.each([
  ['PGSSLMODE', '', { PGSSLMODE: 'require' }],
  ['a CA in the URL', `?sslrootcert=${ca}`, {}],
])('the default does not weaken %s', async (_, query, env) => {
  expect(await cliProcess(['migrate'], { DATABASE_URL: w.env.DATABASE_URL + query, ...env })).toEqual({
    code: 1,
    output: expect.stringContaining('offers no TLS'),
  })
})

test.each([
  ['an unknown CA', () => withCertificate('ours'), 'sslrootcert='],
  [
    "another host's certificate",
    async () => `${await withCertificate('other')}&sslrootcert=${ca}`,
    'not for the host',
  ],
  ['a server without TLS', () => `${w.env.DATABASE_URL}?sslmode=verify-full`, 'offers no TLS'],
])('%s is no outage, and the log and the commands name it', async (_, url, cause) => {
  const DATABASE_URL = await url()
  const broken = await w.another({ DATABASE_URL })
  expect((await (await broken.signUp('client')).get('/me')).outcome).toBe('500 misconfigured')
  expect(broken.logs.find((line) => line.includes('request failed'))).toContain(cause)
  for (const command of ['migrate', 'doctor']) {
    expect(await cliProcess([command], { ...w.env, DATABASE_URL })).toEqual({
      code: 1,
      output: expect.stringContaining(cause),
    })
  }
})

test.each(['serve', 'doctor'])('%s names an sslrootcert file that is missing', async (command) => {
  const DATABASE_URL = `${w.env.DATABASE_URL}?sslrootcert=${folder}/missing.crt`
  expect(await cliProcess([command], { ...w.env, DATABASE_URL })).toEqual({
    code: 1,
    output: expect.stringMatching(/sslrootcert.*cannot be read \(ENOENT\)/),
  })
})

// The driver connects at the first query, and none is made.
test.each([
  ['db.invalid/app', ['may be in plaintext']],
  ['db.invalid/app?sslmode=disable', ['is in plaintext']],
  ['db.invalid/app?sslmode=prefer', ['may be in plaintext']],
  ['db.invalid/app?sslmode=verify-full', []],
  ['127.0.0.1/app', []],
  ['[::1]/app', []],
])('of %s doctor says %j', (address, warnings) => {
  const { options } = connect(`postgres://${address}`, w.services.config.database).$client
  expect([...checkEncryption(options)].map(({ says }) => says)).toEqual(
    warnings.map((text) => expect.stringContaining(text)),
  )
})
