import { describe, expect, test } from 'vitest'
import { cli } from '../support/commands.ts'
import { createDatabase } from '../support/database.ts'
import { ownWorld } from '../support/world.ts'

test('a sound set-up passes, and shows when each webhook last arrived', async () => {
  const w = await ownWorld({ BUSINESS_COMPANY_CREATION: 'operators' })
  for (const scope of ['business', 'client']) await w.hooks[scope].inserted(w[scope].addUser())
  const { code, output } = await cli(['doctor'], w.env)
  expect(output).toMatch(/ok +client: the last webhook arrived at 2\d{3}-/)
  expect([code, output.trim().split('\n').at(-1)]).toEqual([0, '0 failure(s), 0 warning(s).'])
})

test('each fault is named with its mend, and no secret is printed', async () => {
  const w = await ownWorld()
  w.client.settings.mailer_autoconfirm = true
  w.client.keys = w.business.keys
  w.superadmin.keys = []
  const { code, output } = await cli(['doctor'], {
    ...w.env,
    SUPERADMIN_SUPABASE_SECRET_KEY: 'sb_secret_wrong',
  })

  expect(code).toBe(1)
  for (const finding of [
    /warn +client: no webhook has ever arrived\n.*auth-sync sql client/,
    /warn +business: sign-up and company creation are both open.*\n.*BUSINESS_COMPANY_CREATION/,
    /FAIL +business and client share a signing key.*\n.*signing_keys_path/,
    /FAIL +client: the project auto-confirms.*\n.*Confirm email/,
    /FAIL +superadmin: no ES256 or RS256 key.*\n.*SUPERADMIN_JWT_SECRET/,
    /FAIL +superadmin: Auth refuses the secret key\n.*SUPERADMIN_SUPABASE_SECRET_KEY/,
  ]) {
    expect(output).toMatch(finding)
  }
  expect(output).not.toContain('sb_secret_')
})

test('a database that is unmigrated or out of reach does not stop the other checks', async () => {
  const w = await ownWorld()
  w.client.fault = () => 503
  const unmigrated = await cli(['doctor'], { ...w.env, DATABASE_URL: await createDatabase() })
  expect(unmigrated.output).toMatch(
    /not applied\n.*auth-sync migrate[\s\S]*FAIL +client: cannot fetch the signing keys/,
  )
  const unreachable = await cli(['doctor'], { ...w.env, DATABASE_URL: `${w.env.DATABASE_URL}_missing` })
  expect(unreachable.output).toMatch(
    /FAIL +database: cannot connect[\s\S]*ok +business: the secret key works/,
  )
})

describe('whether a token can get in', () => {
  const secret = 'the-legacy-secret-of-more-than-32-characters'
  const legacyKey = { alg: 'HS256', privateKey: new TextEncoder().encode(secret) }

  const withToken = (token, env, args = ['--token', 'client']) =>
    cli(['doctor', ...args], env, { piped: `${token}\n` })

  test.each([
    ['https://ref.supabase.example/auth/v1', 'https://ref.supabase.example/auth/v1'],
    ['', 'none'],
  ])('the issuer "%s" fails until it is set', async (issuer, setting) => {
    const w = await ownWorld()
    w.client.issuer = issuer
    expect(await cli(['doctor'], w.env)).toEqual({
      code: 1,
      output: expect.stringContaining(`Set CLIENT_JWT_ISSUER=${setting}\n`),
    })
    expect((await cli(['doctor'], { ...w.env, CLIENT_JWT_ISSUER: setting })).code).toBe(0)
  })

  test('a standby key is no evidence, and a real token settles it', async () => {
    const w = await ownWorld()
    w.client.legacyKey = legacyKey
    const user = w.client.addUser()
    await w.hooks.client.signedOut(await w.client.token(user))
    expect((await cli(['doctor'], w.env)).output).toMatch(
      /warn +client: cannot tell which key the project signs with, so its tokens may be refused\n.*CLIENT_JWT_SECRET.*--token client/,
    )

    const token = await w.client.token(user)
    const refused = await withToken(token, w.env)
    const verified = await withToken(token, { ...w.env, CLIENT_JWT_SECRET: secret })
    expect(refused).toEqual({ code: 1, output: expect.stringContaining('CLIENT_JWT_SECRET is not set') })
    expect(verified).toEqual({
      code: 0,
      output: expect.stringMatching(/ok +client: the given token is verified/),
    })
    expect(refused.output + verified.output).not.toContain(token.split('.')[2])
  })

  test('after a rotation, an admitted token is evidence', async () => {
    const w = await ownWorld()
    await (await w.signUp('client')).get('/me')
    w.client.legacyKey = legacyKey
    expect((await cli(['doctor'], w.env)).output).toMatch(/ok +client: the service has accepted a token/)
  })

  test.each([1, 0])(
    'a wrong legacy secret fails beside %i published key(s), and nothing is written',
    async (count) => {
      const w = await ownWorld()
      w.client.legacyKey = legacyKey
      w.client.keys.length = count
      expect(await cli(['doctor'], { ...w.env, CLIENT_JWT_SECRET: `not-${secret}` })).toEqual({
        code: 1,
        output: expect.stringMatching(/FAIL +client: Auth refuses a token signed with CLIENT_JWT_SECRET/),
      })
      expect(await cli(['doctor'], { ...w.env, CLIENT_JWT_SECRET: secret })).toEqual({
        code: 0,
        output: expect.stringMatching(/ok +client: CLIENT_JWT_SECRET is the project's legacy secret/),
      })
      expect(w.client.calls.filter((call) => !call.startsWith('GET '))).toEqual([])
    },
  )

  test('a token in the wrong place is a usage error, and is not repeated', async () => {
    const w = await ownWorld()
    for (const args of [
      ['--token', 'eyJ.a.b'],
      ['--token', 'client', 'eyJ.a.b'],
      ['--token', 'client'],
    ]) {
      expect(await withToken('', w.env, args)).toEqual({
        code: 2,
        output: expect.not.stringContaining('eyJ'),
      })
    }
  })
})
