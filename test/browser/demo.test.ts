import { get } from 'node:http'
import { expect, test } from 'vitest'
import { owner, password } from '../../demo/tour/people.ts'
import { PNG } from '../support/files.ts'
import { address } from '../support/world.ts'
import { axeFindings, openPage, shot, textOf } from './browser.ts'
import { useDevStack } from './dev-stack.ts'

const stack = useDevStack()
const MARKUP = '<img src=x onerror=alert(1)>'

const firstAddress = () => /http:\/\/\S+/.exec(stack.dev.output)[0]
const press = (within, name) => within.getByRole('button', { name, exact: true }).click()
const unfold = (within, title) => within.locator('summary', { hasText: title }).click()

async function openDemo(options, url = firstAddress()) {
  const page = await openPage(stack.browser, url, {
    viewport: { width: 1360, height: 900 },
    ...options,
  })
  const [business, client] = ['business', 'client'].map((name) => page.frameLocator(`[name=${name}]`))
  const [inbox, database] = ['Inbox', 'Database'].map((name) => page.getByRole('region', { name }))
  return { page, business, client, inbox, database }
}

async function enter(app, email, button, secret = password) {
  await app.getByLabel('Email').fill(email)
  await app.getByLabel('Password').fill(secret)
  await press(app, button)
}

const openMail = (inbox, email) =>
  inbox.getByRole('listitem').filter({ hasText: email }).getByRole('link').click()

test.each([
  ['light', 1360, 'click'],
  ['dark', 1360, 'Enter'],
  ['light', 360, 'Enter'],
  ['dark', 360, 'click'],
])(
  'the story plays in the %s theme at %i pixels, by %s alone',
  { timeout: 120_000 },
  async (colorScheme, width, by) => {
    const { page, business, client, database } = await openDemo({
      colorScheme,
      viewport: { width, height: 900 },
    })
    async function step(button, name) {
      const next = page.getByRole('button', { name: button, disabled: false })
      await next.waitFor()
      if (name) await check(name)
      await (by === 'click' ? next.click() : page.keyboard.press('Enter'))
    }
    async function check(name) {
      await shot(page, `demo-${width}-${colorScheme}-${name}`)
      for (const frame of page.frames()) {
        expect(await frame.evaluate(() => document.documentElement.scrollWidth <= innerWidth), name).toBe(
          true,
        )
        expect(await axeFindings(frame), `${name} ${frame.url()}`).toEqual([])
      }
    }

    // Past the two links of the header.
    for (let tabs = 0; tabs < 3; tabs++) await page.keyboard.press('Tab')
    await step('Add Ann as a customer', 'start')
    await textOf(database).toMatch(/name\s+Ann Lee\s+email\s+\S+\s+user_id\s+null/)
    const ann = business
      .getByRole('listitem')
      .filter({ hasText: /ann\.\w+@example.com/.exec(await database.innerText())[0] })
    await textOf(ann).toContain('Offline')

    await step('Sign up as Ann')
    await textOf(database).toMatch(/confirmed\s+false.*full_name\s+null.*user_id\s+null/s)
    await step("Open Ann's mail link")
    await textOf(client.locator('main')).toMatch(/Hello, Ann Lee.*Riverside Pilates/s)
    await textOf(ann).toContain('Linked')
    await textOf(database).toMatch(/full_name\s+Ann Lee.*user_id\s+…\w{8}.*customer\.linked/s)

    await step('Next', 'linked')
    await step('Delete Ann in Supabase')
    await step('Refresh her app')
    await textOf(client.locator('main')).toMatch(/401 user_deleted.*Sign in/s)
    await textOf(database).toMatch(/shadow row\s+The row is gone.*Ann Lee.*user_id\s+null.*user\.deleted/s)
    await textOf(ann).toContain('Offline')

    await step('Play again', 'refused')
    await textOf(page.locator('[aria-current=step]')).toBe('Add Ann offline')
  },
)

test('the tour acts only on its own Ann, takes a double click as one, and starts over', async () => {
  const { page, client } = await openDemo({}, firstAddress().replace('127.0.0.1', 'localhost'))
  const step = page.locator('[aria-current=step]')
  const next = (name) => page.getByRole('button', { name, disabled: false })
  for (const name of ['Add Ann as a customer', 'Sign up as Ann', "Open Ann's mail link"])
    await next(name).click()
  await next('Next').dblclick()
  await page.reload()
  await textOf(step).toBe('Delete her')

  await press(client, 'Sign out')
  await enter(client, 'bruno.lindqvist@example.com', 'Sign in')
  await next('Delete Ann in Supabase').click()
  await textOf(step).toBe('See her refused')
  await press(page, 'Start over')
  await textOf(step).toBe('Add Ann offline')
  await textOf(client.locator('h1')).toBe('Hello, Bruno Lindqvist')
}, 60_000)

test('by hand, a customer claims a record, changes their name and avatar, and deletes the account', async () => {
  const { page, business, client, inbox, database } = await openDemo()
  await enter(business, owner, 'Sign in', 'wrong')
  await textOf(business.getByRole('alert')).toMatch(/invalid/i)
  await enter(business, owner, 'Sign in')
  await press(business, 'Add')
  await textOf(business.getByRole('alert')).toMatch(/name|email/i)
  await business.getByLabel("New customer's name").fill(MARKUP)
  await press(business, 'Add')
  const record = business.getByRole('listitem').filter({ hasText: MARKUP })
  await press(record, 'Claim code')
  const code = await record.locator('code').innerText()

  const email = address()
  await enter(client, email, 'Sign up')
  await textOf(client.getByRole('status')).toContain('Open the link')
  await press(client, 'Sign in')
  await textOf(client.getByRole('alert')).toMatch(/not confirmed/i)
  await openMail(inbox, email)
  await client.getByLabel('Claim code').fill('nonsense')
  await press(client, 'Link')
  await textOf(client.getByRole('alert')).toBe('This code is wrong, used or too old.')
  await client.getByLabel('Claim code').fill(code)
  await press(client, 'Link')
  await textOf(client.locator('h1')).toBe(`Hello, ${MARKUP}`)
  await textOf(record).toContain('Linked')
  await textOf(database).toContain(MARKUP)
  for (const within of [business, client, database]) expect(await within.locator('img').count()).toBe(0)

  await unfold(client, 'Name and avatar')
  await client.getByRole('textbox', { name: 'Name' }).fill('Cy Vale')
  await client
    .locator('[type=file]')
    .setInputFiles({ name: 'me.png', mimeType: 'image/png', buffer: Buffer.from(PNG) })
  await press(client, 'Save')
  await textOf(client.locator('h1')).toBe('Hello, Cy Vale')
  expect((await fetch(await client.locator('img').getAttribute('src'))).status).toBe(200)

  await press(client, 'Remove the avatar')
  await client.locator('img').waitFor({ state: 'detached' })
  await client.getByRole('textbox', { name: 'Name' }).fill('x'.repeat(300))
  await press(client, 'Save')
  await textOf(client.getByRole('alert')).toBe('Must have at most 255 characters.')

  for (const title of ['Sessions', 'Delete the account']) await unfold(client, title)
  await textOf(client.locator('main')).toContain('This device')
  expect(await axeFindings(page.frame('client'))).toEqual([])
  await shot(page, 'demo-account')
  await press(client, 'Delete for good')
  await textOf(client.getByRole('status')).toBe('Your account has been deleted.')
  await textOf(record).toContain('Offline')

  await openMail(inbox, email)
  await textOf(client.getByRole('status')).toMatch(/invalid|expired/i)
})

test('a file is previewed before it is imported, and an invited colleague joins', async () => {
  const { page, business, inbox } = await openDemo()
  await enter(business, owner, 'Sign in')
  await unfold(business, 'Import a file')
  await press(business, 'Try a sample file')
  await textOf(business.locator('main')).toMatch(/Nothing is saved yet: 2 new.*Ida Falk.*Line 4/s)
  await business.locator('[type=file]').setInputFiles({
    name: 'list.csv',
    mimeType: 'text/csv',
    buffer: Buffer.from('name,email\nUma Roy,uma@example.com'),
  })
  await textOf(business.locator('main')).toMatch(/Nothing is saved yet: 1 new.*Uma Roy/s)
  const customers = business.locator('section')
  expect(await customers.innerText()).not.toContain('Uma Roy')

  const email = address()
  await unfold(business, 'Invite a colleague')
  await business.getByLabel("Colleague's email").fill(email)
  await press(business, 'Invite')
  await business.getByRole('link', { name: 'this link' }).waitFor()
  expect(await axeFindings(page.frame('business'))).toEqual([])
  await shot(page, 'demo-import')
  await business.getByRole('button', { name: 'Import', exact: true }).dblclick()
  await textOf(business.locator('#notice')).toContain('Imported: 1 new')
  await textOf(customers).toContain('Uma Roy')

  await business.getByRole('link', { name: 'this link' }).click()
  await press(business, 'Accept the invitation')
  await textOf(business.locator('#notice')).toBe('This invitation is for another email address.')
  await press(business, 'Sign out')
  await enter(business, email, 'Sign up')
  await openMail(inbox, email)
  await textOf(business.locator('h1')).toBe('No company yet')
  await press(business, 'Accept the invitation')
  await textOf(business.locator('main')).toMatch(/Riverside Pilates.*· member.*Uma Roy/s)
})

/** The panel alone, for a new owner of a new company. */
async function openPanel(email = address()) {
  const { business: panel, inbox, page } = await openDemo()
  await enter(panel, email, 'Sign up')
  await openMail(inbox, email)
  await textOf(panel.locator('h1')).toBe('No company yet')
  return { panel, page, main: panel.locator('main') }
}

async function createCompany(panel, name) {
  await panel.getByLabel('Company name').fill(name)
  await press(panel, 'Create a company')
  await textOf(panel.locator('h1')).toBe(name)
}

test('the panel imports with a choice of columns, pages, adds, edits, merges and deletes', async () => {
  const { panel, page, main } = await openPanel()
  await createCompany(panel, 'Paged Pilates')
  const pick = (lines) =>
    panel
      .locator('[type=file]')
      .setInputFiles({ name: 'list.csv', mimeType: 'text/csv', buffer: Buffer.from(lines.join('\n')) })
  const rows = (count, make) => Array.from({ length: count }, (_, n) => make(n))
  await unfold(panel, 'Import a file')
  await pick(['name,email', ...rows(25, (n) => `Person ${n},broken${n}@`)])
  await textOf(main).toMatch(/left out: 25.*Line 26/s)
  await pick(['Name,Email,Email', ...rows(60, (n) => `Person ${n},buyer@example.com,own${n}@example.com`)])
  await textOf(panel.getByRole('alert')).toMatch(/choose/i)
  await panel.getByLabel('Email column').selectOption('3')
  await textOf(main).toMatch(/60 new.*own0@example.com/s)
  await press(panel, 'Import')

  const listed = panel.locator('section li')
  await expect.poll(() => listed.count(), { timeout: 15_000 }).toBe(25)
  await press(panel, 'Show more')
  await expect.poll(() => listed.count(), { timeout: 15_000 }).toBe(50)
  const adding = panel.getByRole('form', { name: 'Add a customer' })
  await adding.getByLabel('name').fill('Twin')
  await adding.getByLabel('Email').fill('own7@example.com')
  await adding.getByLabel('Phone').fill('0151 234567')
  await press(panel, 'Add')
  await textOf(listed.last()).toMatch(/Twin.*0151 234567/s)

  await unfold(panel, 'Duplicates')
  await textOf(main).toContain('Same email')
  await press(listed.first(), 'Edit')
  expect(await axeFindings(page.frame('business'))).toEqual([])
  await shot(page, 'demo-panel')
  await listed.getByLabel('Name').fill('Renamed')
  await press(panel, 'Save')
  await press(panel, 'Merge into the first')
  await textOf(panel.locator('section ul')).toMatch(/^R\s+Renamed\s+own7@example.com · 0151 234567[^@]*$/)
  await press(panel, 'Claim code')
  await listed.locator('code').waitFor()
  for (const name of ['Edit', 'Delete…', 'Delete for good']) await press(panel, name)
  await textOf(main).toContain('Nobody matches.')
  await press(panel, 'Sign out')
  await textOf(main).toMatch(/^Run your studio/)
}, 90_000)

test('an invitation shows without its link, a used link says so, and a reload keeps the company', async () => {
  const [email, { page, business }] = [address(), await openDemo()]
  await enter(business, owner, 'Sign in')
  await unfold(business, 'Invite a colleague')
  await business.getByLabel("Colleague's email").fill(email)
  await press(business, 'Invite')
  const link = business.getByRole('link', { name: 'this link' })
  await link.waitFor()
  await textOf(business.getByRole('listitem').filter({ hasText: email })).toContain('Revoke')

  const { panel, page: theirs } = await openPanel(email)
  await createCompany(panel, 'Their own')
  await press(panel, 'Accept')
  await textOf(panel.locator('h1')).toBe('Riverside Pilates')
  await press(panel, 'Switch to Their own')
  await theirs.frame('business').goto(theirs.frame('business').url())
  await textOf(panel.locator('h1')).toBe('Their own')

  await link.click()
  await press(business, 'Accept the invitation')
  await textOf(page.frameLocator('[name=business]').locator('#notice')).toContain('has been used or revoked')
}, 90_000)

test('the inbox has a page of its own, and the demo answers only under a loopback name', async () => {
  const page = await openPage(stack.browser, `${firstAddress()}/inbox`)
  await textOf(page.locator('main')).toContain('nora.quinn@example.com')
  expect(await axeFindings(page)).toEqual([])

  const answer = await new Promise((resolve) =>
    get(`${firstAddress()}/api/mail`, { headers: { host: 'example.com' } }, resolve),
  )
  expect(answer.resume().statusCode).toBe(403)
})
