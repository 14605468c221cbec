import { randomUUID } from 'node:crypto'
import { decodeJwt } from 'jose'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { useWorld } from '../support/world.ts'
import { launchBrowser, openConsole, shot, textOf } from './browser.ts'

const w = useWorld({ SUPERADMIN_SUPABASE_PUBLISHABLE_KEY: 'sb_publishable_console' })
const stack = {}
beforeAll(async () => {
  stack.browser = await launchBrowser()
})
afterAll(() => stack.browser?.close())

const CODE = '123456'
const PHONE = { viewport: { width: 360, height: 740 } }
const factor = (factor_type, fields = {}) => ({
  id: randomUUID(),
  status: 'verified',
  factor_type,
  ...fields,
})
const refusal = (status, error_code) => ({ status, json: { code: status, error_code, msg: error_code } })

/** Auth's token and factor endpoints, as the browser sees them. `once[action]` replaces one answer. */
async function mockAuth(page, user) {
  const auth = { calls: [], once: {} }
  const challenges = new Map()
  let aal = 'aal1'
  let refresh_token = ''
  async function tokens() {
    refresh_token = randomUUID()
    return { json: { access_token: await w.superadmin.token(user, { aal }), refresh_token, user } }
  }
  const actions = {
    token: (body) =>
      body.password || body.refresh_token === refresh_token
        ? tokens()
        : refusal(400, 'refresh_token_not_found'),
    user: () => ({ json: user }),
    logout: () => ({ status: 204 }),
    challenge(_, factorId) {
      const id = randomUUID()
      challenges.set(id, factorId)
      return { json: { id } }
    },
    verify({ challenge_id, code }, factorId) {
      if (challenges.get(challenge_id) !== factorId) return refusal(422, 'mfa_factor_not_found')
      if (code !== CODE) return refusal(422, 'mfa_verification_failed')
      aal = 'aal2'
      return tokens()
    },
  }
  await page.route(`${w.superadmin.url}/auth/v1/**`, async (route) => {
    const [action, factorId] = new URL(route.request().url()).pathname.split('/').reverse()
    auth.calls.push(action)
    const answer = auth.once[action] ?? (await actions[action](route.request().postDataJSON(), factorId))
    delete auth.once[action]
    await route.fulfill(answer)
  })
  return auth
}

async function signIn(factors, { options = {}, before = (_page) => {} } = {}) {
  const user = w.superadmin.addUser({ factors, app_metadata: { permissions: ['users:manage'] } })
  const page = await openConsole(stack.browser, w.url, options)
  const auth = await mockAuth(page, user)
  await before(page)
  await page.getByLabel('Email').fill(user.email)
  await page.getByLabel('Password').fill('a password')
  await page.keyboard.press('Enter')
  return { page, auth, user }
}

async function enter(page, code) {
  await page.getByLabel('Code').fill(code)
  await page.keyboard.press('Enter')
}

const titled = (page, name) => page.getByRole('heading', { name, level: 1 }).waitFor()
const sessionOf = (page) => page.evaluate(() => JSON.parse(sessionStorage.getItem('auth-sync session')))
const expireToken = (page) =>
  page.route('**/api/admin/me', (route) => route.fulfill({ status: 401, json: { code: 'token_expired' } }), {
    times: 1,
  })

test('a wrong code can be tried again, and the session keeps the tokens of the right one', async () => {
  const { page } = await signIn([factor('totp'), factor('phone', { status: 'unverified' })])
  await page.locator('input[name=code]:focus').waitFor()
  expect(await page.getByLabel('Verify with').count()).toBe(0)
  await enter(page, '000000')
  await textOf(page.getByRole('alert')).toBe('That code is wrong. Try again.')
  await shot(page, 'second-factor')
  await enter(page, '123 456')
  await titled(page, 'Sync health')
  expect(decodeJwt((await sessionOf(page)).token).aal).toBe('aal2')

  await expireToken(page)
  await page.reload()
  await titled(page, 'Sync health')
})

test('a chosen phone is texted only on request, and not again after a wrong code', async () => {
  const factors = [
    factor('webauthn'),
    factor('phone', { phone: '46701234567' }),
    factor('totp', { friendly_name: 'Work' }),
  ]
  const { page, auth } = await signIn(factors, { options: PHONE })
  await page.getByLabel('Verify with').selectOption('Phone ending in 4567')
  expect(await page.locator('option').allInnerTexts()).toEqual([
    'Authenticator app (Work)',
    'Phone ending in 4567',
  ])
  await enter(page, CODE)
  await textOf(page.getByRole('alert')).toBe('Send a code first.')
  await page.getByRole('button', { name: 'Send a code' }).click()
  await textOf(page.locator('main')).toContain('code sent.')
  auth.once.verify = refusal(422, 'mfa_challenge_expired')
  await enter(page, CODE)
  await textOf(page.getByRole('alert')).toContain('has expired')
  await enter(page, '000000')
  await textOf(page.getByRole('alert')).toContain('is wrong')
  await shot(page, 'phone-second-factor')
  await enter(page, CODE)
  await titled(page, 'Sync health')
  expect(auth.calls.filter((call) => call === 'challenge')).toHaveLength(1)
})

test('an operator with only a security key is told so, and can sign out', async () => {
  const { page, auth } = await signIn([factor('webauthn')])
  await textOf(page.getByRole('alert')).toContain('WebAuthn')
  await page.getByRole('button', { name: 'Cancel and sign out' }).click()
  await titled(page, 'Operator sign-in')
  expect(await sessionOf(page)).toBeNull()
  expect(auth.calls).toContain('logout')
})

test('a factor added during a session stops a change, and the code leads back to the same page', async () => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  const { page, user, auth } = await signIn(undefined)
  await titled(page, 'Sync health')
  await page.goto(`${w.url}/admin#/users/${ann.id}`)
  await page.getByRole('button', { name: 'Delete…' }).click()
  user.factors = [factor('totp')]
  await page.getByRole('button', { name: 'Delete', exact: true }).click()
  await titled(page, 'Second factor')
  expect(await page.getByRole('dialog').count()).toBe(0)

  // The token expires while the prompt is open.
  auth.once.challenge = refusal(403, 'bad_jwt')
  await enter(page, CODE)
  await page.getByRole('button', { name: 'Delete…' }).waitFor()
  expect((await ann.get('/me')).outcome).toBe(200)
})

test('a session that ends at the prompt leads back to sign-in', async () => {
  const { page, auth } = await signIn([factor('totp')])
  auth.once.challenge = refusal(403, 'session_not_found')
  await enter(page, CODE)
  await titled(page, 'Operator sign-in')
})

test.each([500, 503])('the session outlives a %i, but not a refused refresh', async (status) => {
  const { page, auth } = await signIn(undefined, {
    before: (page) => page.route('**/api/admin/me', (route) => route.fulfill({ status }), { times: 2 }),
  })
  await page.getByRole('button', { name: 'Try again' }).click()
  await titled(page, 'Sync health')

  auth.once.token = refusal(status, 'unexpected_failure')
  await expireToken(page)
  await page.reload()
  await page.getByRole('button', { name: 'Try again' }).click()
  await titled(page, 'Sync health')

  auth.once.token = refusal(400, 'refresh_token_not_found')
  await expireToken(page)
  await page.reload()
  await page.getByRole('button', { name: 'Sign in again' }).waitFor()
})

test("a project's fault, unreadable users and a long error all fit a phone", async () => {
  const sentence = `Auth refused the secret key. Check CLIENT_SUPABASE_SECRET_KEY for https://${'a'.repeat(40)}.example.com.`
  const finishedAt = new Date().toISOString()
  const status = (await w.admin.get('/status')).body
  status.business.lastReconcile = { finishedAt, unreadable: 3 }
  status.client.lastReconcile = { finishedAt, unreadable: 0, error: sentence }
  status.findings.push({ level: 'FAIL', says: 'client: this is not the project', mend: sentence })
  const { page } = await signIn(undefined, {
    options: PHONE,
    before: (page) => page.route('**/api/admin/status', (route) => route.fulfill({ json: status })),
  })
  await textOf(page.getByLabel('Findings')).toMatch(
    /^Something is broken\s+Broken\s+client: this is not the project\s+Auth refused.*Warning/s,
  )
  expect(await page.getByText('Auth could not read').allInnerTexts()).toEqual([
    'Auth could not read 3 users.',
  ])
  expect(await page.locator('dd').getByText(sentence).count()).toBe(1)
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  await shot(page, 'phone-faults')
})
