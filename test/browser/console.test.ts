import { createClient } from '@supabase/supabase-js'
import { expect, onTestFinished, test } from 'vitest'
import { operator } from '../../dev/samples.ts'
import { callerAt } from '../support/http.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { ADMIN_API_KEY, createWorld } from '../support/world.ts'
import { axeFindings, openConsole, shot, textOf } from './browser.ts'
import { useDevStack } from './dev-stack.ts'

const stack = useDevStack()

const open = (url = stack.url, options = {}) => openConsole(stack.browser, url, options)

async function signIn(page, password = operator.password) {
  await page.getByLabel('Email').fill(operator.email)
  await page.getByLabel('Password').fill(password)
  await page.keyboard.press('Enter')
}

async function signedIn(options) {
  const page = await open(stack.url, options)
  await signIn(page)
  await page.getByRole('heading', { name: 'Sync health' }).waitFor()
  return page
}

async function search(page, text) {
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await page.getByLabel('Search').fill(text)
  await page.keyboard.press('Enter')
}

test('an operator signs in, sees the health of the sync, and signs out', async () => {
  const page = await open()
  await signIn(page, 'wrong')
  await textOf(page.getByRole('alert')).toMatch(/invalid/i)
  expect(await axeFindings(page)).toEqual([])
  await shot(page, 'sign-in')

  await signIn(page)
  await textOf(page.locator('main')).toMatch(
    /Client project\s+Users\s+\d+\s+Last webhook\s+(just now|\d minutes? ago)/,
  )
  expect(await page.getByRole('img', { name: /^(Sign-ups|Links|Deletions): [1-9]/ }).count()).toBe(3)
  await shot(page, 'health')
  for (const name of ['Reconcile…', 'Preview', 'Reconcile'])
    await page.getByRole('button', { name, exact: true }).click()
  await textOf(page.locator('output')).toBe('Reconcile started.')

  await page.getByRole('button', { name: 'Sign out' }).click()
  await textOf(page.locator('h1')).toBe('Operator sign-in')
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0)
})

test('users are paged and searched, which keeps the focus, with a state for no match', async () => {
  const page = await signedIn()
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await textOf(page.getByLabel('Pages')).toContain('page 1 of')
  expect(await page.locator('tbody tr').count()).toBe(20)
  await shot(page, 'users')
  await page.getByRole('button', { name: 'Next' }).click()
  await textOf(page.getByLabel('Pages')).toContain('page 2 of')

  await page.getByLabel('Search').fill('nobody at all')
  await page.keyboard.press('Enter')
  await textOf(page.locator('main')).toContain('No user matches.')
  await page.keyboard.type('!')
  expect(await page.getByLabel('Search').inputValue()).toBe('nobody at all!')
  await page.goBack()
  await textOf(page.getByLabel('Pages')).toContain('page 2 of')
})

test('by keyboard, a user whose name is markup is banned, unbanned, signed out and deleted', async () => {
  const { auth } = createClient(stack.env.CLIENT_SUPABASE_URL, stack.env.CLIENT_SUPABASE_PUBLISHABLE_KEY, {
    auth: { autoRefreshToken: false },
  })
  const { data } = await auth.signInWithPassword({
    email: 'chloe.moreau@example.com',
    password: operator.password,
  })
  const ann = callerAt(`${stack.url}/api/client`, data.session.access_token)
  const me = async () => (await ann.get('/me')).outcome
  const name = '<img src=x onerror=alert(1)> Ann'
  await ann.patch('/me', { globalName: name })

  const page = await signedIn()
  await search(page, 'onerror')
  await textOf(page.getByLabel('Pages')).toContain('1 user')
  await page.getByRole('link', { name }).press('Enter')
  await textOf(page.locator('h1')).toBe(name)
  expect(await page.locator('img').count()).toBe(0)

  const dialog = page.getByRole('dialog')
  async function confirm(action) {
    await page.getByRole('button', { name: `${action}…`, exact: true }).press('Enter')
    await dialog.getByRole('button', { name: action, exact: true }).press('Enter')
    await dialog.waitFor({ state: 'detached' })
  }

  // A second Enter lands on Cancel.
  await page.getByRole('button', { name: 'Delete…' }).press('Enter')
  await page.keyboard.press('Enter')
  await dialog.waitFor({ state: 'detached' })
  expect(await me()).toBe(200)

  await page.getByRole('button', { name: 'Ban…' }).press('Enter')
  await page.keyboard.type('Chargebacks')
  await shot(page, 'confirm')
  await page.keyboard.press('Enter')
  await textOf(page.locator('main')).toMatch(/Ban reason\s+Chargebacks/)
  expect(await me()).toBe('403 user_banned')
  await shot(page, 'user')

  await confirm('Unban')
  expect(await me()).toBe(200)
  await confirm('End sessions')
  expect(await me()).toBe('401 session_revoked')
  await confirm('Delete')
  await textOf(page.locator('h1')).toBe('Users')
  expect(await me()).toBe('401 user_deleted')
})

test('a slow answer shows as loading, and a failed one can be tried again', async () => {
  const page = await signedIn()
  const held = Promise.withResolvers()
  await page.route('**/api/admin/users*', (route) => held.promise.then(() => route.abort()), { times: 1 })
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await textOf(page.locator('main')).toBe('Loading…')
  held.resolve()
  await textOf(page.getByRole('alert')).toBe('The service cannot be reached.')
  await shot(page, 'error')
  await page.getByRole('button', { name: 'Try again' }).click()
  await textOf(page.locator('h1')).toBe('Users')
})

test('a click on the menu counts although a page arrives in the middle of it', async () => {
  const page = await signedIn()
  const held = Promise.withResolvers()
  await page.route('**/api/admin/users*', (route) => held.promise.then(() => route.continue()), { times: 1 })
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await textOf(page.locator('main')).toBe('Loading…')
  await page.getByRole('link', { name: 'Companies', exact: true }).hover()
  await page.mouse.down()
  held.resolve()
  await textOf(page.locator('h1')).toBe('Users')
  await page.mouse.up()
  await textOf(page.locator('h1')).toBe('Companies')
})

test('the sample data has a waiting record, and its page says why', async () => {
  const page = await signedIn()
  await page.getByRole('link', { name: 'Customers', exact: true }).click()
  await page.getByLabel('Link').selectOption('Not linked')
  await page.getByRole('button', { name: 'Find' }).click()
  await page.getByRole('link', { name: 'Nora Quinn' }).click()
  await textOf(page.getByRole('region', { name: 'Link' })).toMatch(/^Not linked.*confirm/s)
  await page.getByRole('link', { name: 'Open the account' }).click()
  await textOf(page.locator('h1')).toBe('nora.quinn@example.com')
  await textOf(page.locator('h1 + .badge')).toBe('Unconfirmed')
})

test.each([
  ['light', 1180],
  ['dark', 1180],
  ['light', 360],
  ['dark', 360],
])(
  'every page fits and passes axe, in the %s theme at %i pixels',
  { timeout: 120_000 },
  async (colorScheme, width) => {
    const page = await signedIn({ viewport: { width, height: 760 }, colorScheme })
    async function fits(name) {
      expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBe(width)
      expect(await axeFindings(page), name).toEqual([])
      await shot(page, `${width}-${colorScheme}-${name.replace(/\W+/g, '-')}`)
    }
    await fits('Health')
    for (const name of [
      'Events',
      'Ledgers',
      'Customers',
      'Nora Quinn',
      'Companies',
      'Linden Climbing Hall',
      'Amara Okafor',
      'Users',
    ]) {
      await page.getByRole('link', { name, exact: true }).first().click()
      await textOf(page.locator('h1')).toBe(name)
      await fits(name)
    }
    await page.getByRole('link', { name: 'Name', exact: true }).click()
    await textOf(page.locator('[aria-sort=ascending]')).toBe('Name')
    await page.getByRole('button', { name: 'Create…' }).click()
    await fits('dialog')
  },
)

test('it works on Workers, with an API key, from no users to one with every kind of record', async () => {
  const w = await createWorld({}, launchOnWorkerd)
  onTestFinished(w.close)
  const page = await open(w.url)
  await page.getByLabel('Admin API key').fill(ADMIN_API_KEY)
  await page.keyboard.press('Enter')
  await textOf(page.locator('main')).toContain('No sign-ups, links or deletions yet.')
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await textOf(page.locator('main')).toContain('No users yet.')

  const ann = await w.signUp('client')
  await ann.post('/me/terms', { version: '2026-12' })
  const { code } = (await ann.get('/me/referral')).body
  await w.admin.put(`/users/${ann.id}/grants/entitlement/pro`)
  await w.admin.put(`/users/${ann.id}/external-ids/stripe`, { value: 'cus_1' })
  await w.admin.post(`/users/${ann.id}/ledgers/credit/entries`, { amount: '12.5', idempotencyKey: 'a' })
  await page.goto(`${w.url}/admin#/users/${ann.id}`)
  await textOf(page.locator('main')).toMatch(
    new RegExp(`pro\\s+entitlement.*12\\.50.*2026-12.*cus_1.*${code}`, 's'),
  )
  expect(await axeFindings(page)).toEqual([])
  await shot(page, 'records')
})

test('it shows only the features that are on', async () => {
  const w = await createWorld({ FEATURES: 'admin,console,docs' })
  onTestFinished(w.close)
  const user = w.client.addUser()
  await w.hooks.client.inserted(user)
  const page = await open(w.url)
  await page.getByLabel('Admin API key').fill(ADMIN_API_KEY)
  await page.keyboard.press('Enter')
  await textOf(page.locator('h1')).toBe('Sync health')
  await page.goto(`${w.url}/admin#/users/${user.id}`)
  await textOf(page.locator('h1')).toBe(user.email)
  expect(await page.locator('h2').allInnerTexts()).toEqual(['Account', 'Sessions', 'Events'])
  expect(await page.locator('header a').allInnerTexts()).toEqual(['Health', 'Users', 'Events'])
  const buttonsIn = (title) =>
    page.locator(`section:has(h2:text-is("${title}")) button:not(.copy)`).allInnerTexts()
  expect(await buttonsIn('Account')).toEqual(['Edit…', 'Ban…', 'Delete…'])
  expect(await buttonsIn('Sessions')).toEqual(['End sessions…'])
  expect(await page.locator('main button:not(.copy)').count()).toBe(4)
  await page.getByRole('button', { name: 'Edit…' }).click()
  expect(await page.locator('dialog label').allInnerTexts()).toEqual(['Name', 'Email'])
  await page.keyboard.press('Escape')
  await page.goto(`${w.url}/admin#/companies`)
  await textOf(page.locator('h1')).toBe('Sync health')
})
