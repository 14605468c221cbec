import { expect, test } from 'vitest'
import { cli } from '../support/cli.ts'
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
