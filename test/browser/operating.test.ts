import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { ADMIN_API_KEY, address, ownWorld, times, useWorld } from '../support/world.ts'
import { launchBrowser, openConsole, shot, textOf } from './browser.ts'

const w = useWorld()
const MARKUP = '<img src=x onerror=alert(1)>'
const running = {}

beforeAll(async () => {
  running.browser = await launchBrowser()
})
afterAll(() => running.browser?.close())

async function open(path, { url = w.url, token = ADMIN_API_KEY, ...options } = {}) {
  const page = await openConsole(running.browser, url, options)
  await page.getByLabel('Admin API key').fill(token)
  await page.keyboard.press('Enter')
  await titled(page, 'Sync health')
  await page.goto(`${url}/admin#${path}`)
  return page
}

const titled = (page, title) => textOf(page.locator('h1')).toBe(title)
const firstColumn = (page) =>
  expect.poll(() => page.locator('td:first-child').allInnerTexts(), { timeout: 15_000 })

async function send(page, values = {}) {
  const dialog = page.getByRole('dialog')
  for (const [label, value] of Object.entries(values)) {
    const control = dialog.getByLabel(label)
    if (typeof value === 'boolean') await control.setChecked(value)
    else if (value.option) await control.selectOption(value.option)
    else await control.fill(value)
  }
  await dialog.getByRole('button').last().click()
}

async function attempt(page, opener, values) {
  await page.getByRole('button', { name: `${opener}…`, exact: true }).click()
  await send(page, values)
}

const closed = (page) => page.getByRole('dialog').waitFor({ state: 'detached' })
const act = (page, opener, values) => attempt(page, opener, values).then(() => closed(page))

async function arrived(scope, fields, world = w) {
  const person = await world.signUp(scope, fields)
  await person.get('/me')
  return person
}

test('a user is created, edited and invited, and a refusal stays in its dialog', async () => {
  const [email, taken, invited] = [address(), (await arrived('client')).user.email, address()]
  const page = await open('/users')
  await attempt(page, 'Create', {
    Email: taken,
    Name: 'Cy Vale',
    Project: { option: 'Client' },
    Password: 'a long password',
    confirmed: true,
  })
  await textOf(page.getByRole('alert')).toMatch(/email|address/i)
  await send(page, { Email: email })
  await titled(page, 'Cy Vale')
  const stored = async () => (await w.admin.get(page.url().split('#')[1])).body
  expect(await stored()).toMatchObject({ email, scope: 'client', emailConfirmedAt: expect.any(String) })

  const patch = page.waitForRequest((request) => request.method() === 'PATCH')
  await act(page, 'Edit', { Name: 'Cy Dale', Verified: true })
  expect((await patch).postDataJSON()).toEqual({ globalName: 'Cy Dale', verified: true })
  await titled(page, 'Cy Dale')
  await act(page, 'Edit', { Name: '', Email: `new.${email}` })
  await titled(page, `new.${email}`)
  expect((await stored()).publicProfile.verifiedAt).not.toBeNull()

  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await act(page, 'Invite', { Email: invited })
  await titled(page, invited)
  expect(await stored()).toMatchObject({ scope: 'business', emailConfirmedAt: null })
})

test('users are sorted, filtered by day and exported as filtered, and an id is copied whole', async () => {
  const people = []
  for (const name of ['Bea', 'Cat', 'Abe'])
    people.push(await arrived('client', { user_metadata: { name: `${name} Sorted` } }))
  await w.sql`update users.users set created_at = '2020-05-05T12:00Z' where id = ${people[0].id}`
  const page = await open('/users?search=sorted', { permissions: ['clipboard-read', 'clipboard-write'] })
  await firstColumn(page).toEqual(['Abe Sorted', 'Cat Sorted', 'Bea Sorted'])
  await page.getByRole('link', { name: 'Name', exact: true }).click()
  await firstColumn(page).toEqual(['Abe Sorted', 'Bea Sorted', 'Cat Sorted'])
  await page.getByRole('link', { name: 'Name', exact: true }).click()
  await firstColumn(page).toEqual(['Cat Sorted', 'Bea Sorted', 'Abe Sorted'])
  await textOf(page.locator('[aria-sort=descending]')).toBe('Name')

  await page.getByText('More filters').click()
  await page.getByLabel('Joined from').fill('2021-01-01')
  await page.getByRole('button', { name: 'Find' }).click()
  await firstColumn(page).toEqual(['Cat Sorted', 'Abe Sorted'])
  expect(await page.getByLabel('Joined from').isVisible()).toBe(true)

  await page.getByRole('button', { name: /^Copy/ }).first().click()
  await textOf(page.locator('output')).toBe('Copied.')
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(people[1].id)

  const download = page.waitForEvent('download')
  await act(page, 'Export', { Separator: { option: 'semicolon' } })
  expect((await download).suggestedFilename()).toBe('users.csv')
  const lines = readFileSync(await (await download).path(), 'utf8')
    .trim()
    .split('\r\n')
  expect(lines.map((line) => line.split(';')[4])).toEqual(['globalName', 'Cat Sorted', 'Abe Sorted'])
})

test('grants, external ids and balances are changed, and lead back to their user', async () => {
  const ann = await arrived('client', { user_metadata: { name: 'Ann Records' } })
  const records = async () => (await w.admin.get(`/users/${ann.id}`)).body.records
  const odd = `a/b?c#d ${MARKUP}`
  const page = await open(`/users/${ann.id}`)

  await attempt(page, 'Grant', { Kind: '..', Key: 'ban' })
  await textOf(page.getByRole('alert')).toBe('".." cannot be used here.')
  await send(page, { Kind: 'plan', Key: odd })
  await closed(page)
  await act(page, 'Set an external id', { System: 'stripe', Value: odd })
  await attempt(page, 'Change a balance', { Ledger: 'credit', Amount: '-1' })
  await textOf(page.getByRole('alert')).toMatch(/balance/i)
  await send(page, { Amount: '12.5' })
  await closed(page)
  expect(await records()).toMatchObject({
    grants: [{ kind: 'plan', key: odd, revokedAt: null }],
    externalIds: [{ system: 'stripe', value: odd }],
    balances: [{ available: '12.50' }],
  })

  await page.getByRole('link', { name: 'credit' }).click()
  await textOf(page.locator('tbody')).toMatch(/^Ann Records\s+12\.50/)
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await attempt(page, 'External id', { System: 'stripe', Value: 'nobody' })
  await textOf(page.getByRole('alert')).toBe('No user has this id.')
  await send(page, { Value: odd })
  await titled(page, 'Ann Records')
  expect(await page.locator('img').count()).toBe(0)
  await shot(page, 'records-actions')
  await page.setViewportSize({ width: 360, height: 740 })
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  await shot(page, 'phone-records')

  await act(page, 'Revoke')
  await act(page, 'Forget')
  expect(await records()).toMatchObject({ grants: [{ revokedAt: expect.any(String) }], externalIds: [] })
})

test('a company is created, loses its owner, gets another, and is deleted once it has no member', async () => {
  const [first, second, client] = [
    await arrived('business'),
    await arrived('business'),
    await arrived('client'),
  ]
  const page = await open('/companies')
  await attempt(page, 'Create', { Name: MARKUP, Owner: client.user.email })
  await textOf(page.getByRole('alert')).toBe('No business user has this email or id.')
  await send(page, { Owner: first.user.email.toUpperCase() })
  await titled(page, MARKUP)
  await firstColumn(page).toEqual([first.user.email])
  expect(await page.getByRole('button', { name: 'Delete…' }).count()).toBe(0)

  await w.admin.delete(`/users/${first.id}`)
  await w.company('Has an owner')
  await page.getByRole('link', { name: 'Companies' }).click()
  await page.getByLabel('Owner').selectOption('None')
  await page.getByRole('button', { name: 'Find' }).click()
  await firstColumn(page).toEqual([MARKUP])
  await page.getByRole('link', { name: MARKUP }).click()
  await act(page, 'Appoint an owner', { Owner: second.id })
  await firstColumn(page).toEqual([second.user.email])

  await w.admin.delete(`/users/${second.id}`)
  const gone = page.url()
  await page.reload()
  await act(page, 'Delete')
  await titled(page, 'Companies')
  await page.goto(gone)
  await titled(page, 'Not found')
})

test("a company's records are paged and searched, and one shows as linked once its user has come", async () => {
  const company = await w.company('Paged Pilates')
  const ann = await w.signUp('client')
  await w.hooks.client.inserted(ann.user)
  await company.add({ name: MARKUP, email: ann.user.email })
  await times(50, (n) => company.add({ name: `Walk-in ${n}` }))

  const page = await open(`/companies/${company.id}`)
  await page.getByRole('link', { name: '51' }).first().click()
  await textOf(page.getByLabel('Pages')).toContain('50 records')
  await page.getByRole('button', { name: 'Next' }).click()
  await textOf(page.getByLabel('Pages')).toContain('1 record ')
  await page.getByLabel('Search').fill(ann.user.email)
  await page.keyboard.press('Enter')
  await page.getByRole('link', { name: MARKUP }).click()
  await titled(page, MARKUP)
  const link = page.getByRole('region', { name: 'Link' })
  const { explanation } = (await w.admin.get(page.url().split('#')[1])).body.link
  await textOf(link).toContain(`Not linked\n\n${explanation}`)

  await ann.get('/me')
  await page.reload()
  await textOf(link).toMatch(/^Linked/)
})

test('the event feed is paged and filtered, and names whom an event is about', async () => {
  const own = await ownWorld()
  const ann = await arrived('client', {}, own)
  for (let n = 0; n < 100; n++) await own.admin.put(`/users/${ann.id}/grants/plan/${n}`)
  const page = await open('/events', own)
  await textOf(page.getByLabel('Pages')).toContain('100 events')
  await textOf(page.locator('td').first()).toBe('grant.added')
  await textOf(page.locator('tbody')).toMatch(/grant\.added.*kind: plan.*api_key/)
  await page.getByRole('button', { name: 'Next' }).click()
  await textOf(page.getByLabel('Pages')).toMatch(/^\d events?/)
  await page.getByRole('link', { name: 'When' }).click()
  await textOf(page.getByLabel('Pages')).toContain('100 events')
  await textOf(page.locator('td').first()).toBe('user.created')
  await page.getByLabel('Type').selectOption('user.created')
  await page.getByRole('button', { name: 'Find' }).click()
  await firstColumn(page).toEqual(['user.created'])
  await page.getByRole('link', { name: ann.user.email }).click()
  await titled(page, ann.user.email)
})

test('an operator who may only read gets no control that changes anything', async () => {
  const company = await w.company()
  const customer = await company.add({ name: 'Read Only' })
  const user = `/users/${company.owner.id}`
  await w.admin.put(`${user}/grants/plan/pro`)
  await w.admin.put(`${user}/external-ids/crm`, { value: '1' })
  const token = await w.superadmin.token(
    w.superadmin.addUser({ app_metadata: { permissions: ['users:read'] } }),
  )

  const page = await open('/', { token })
  const offered = new Set()
  for (const [path, title] of [
    ['/', 'Sync health'],
    ['/users', 'Users'],
    [user, company.owner.user.email],
    ['/companies', 'Companies'],
    [company.path, 'Harbour Yoga'],
    ['/customers', 'Customers'],
    [`/customers/${customer.id}`, 'Read Only'],
    ['/ledgers', 'Ledgers'],
    ['/events', 'Events'],
  ]) {
    await page.goto(`${w.url}/admin#${path}`)
    await titled(page, title)
    for (const label of await page.locator('main button:not(.copy)').allInnerTexts()) offered.add(label)
  }
  expect([...offered].sort()).toEqual(['Export…', 'External id…', 'Find', 'First', 'Next', 'Previous'])
})

test('a project that is left out is offered nowhere', async () => {
  const own = await ownWorld(Object.fromEntries(Object.keys(w.business.env).map((name) => [name, undefined])))
  const page = await open('/', own)
  expect(await page.locator('main').innerText()).not.toMatch(/business/i)
  await page.getByRole('link', { name: 'Companies' }).click()
  await titled(page, 'Companies')
  expect(await page.getByRole('button', { name: 'Create…' }).count()).toBe(0)
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await page.getByRole('button', { name: 'Invite…' }).click()
  expect(await page.locator('dialog option').allInnerTexts()).toEqual(['Client'])
})

test('a quiet sync looks different from one whose webhooks are refused', async () => {
  const own = await ownWorld()
  for (const scope of ['business', 'client']) await own.hooks[scope].inserted(own[scope].addUser())
  const page = await open('/', own)
  const findings = page.getByRole('region', { name: 'Findings' })
  await textOf(findings).toMatch(/^All is well.*client: the last webhook arrived (just now|\d minutes? ago)/s)

  own.advance(1000)
  expect((await own.root.post('/webhooks/client', {})).status).toBe(401)
  await expect
    .poll(async () => (await own.admin.get('/status')).body.findings.map(({ level }) => level))
    .toContain('warn')
  await page.reload()
  await textOf(findings).toMatch(
    /^Something needs a look\s+Warning\s+client: a webhook was refused .*no signature/s,
  )
  await shot(page, 'refused-webhook')
})

test('the event on which a subscriber is stuck is skipped', async () => {
  const world = await ownWorld({
    EVENT_WEBHOOK_URL: `${w.url}/no-such-route`,
    EVENT_WEBHOOK_SECRET: `whsec_${btoa('a secret of thirty-two characters')}`,
    EVENT_WEBHOOK_TYPES: 'user.created',
  })
  await arrived('client', {}, world)
  const subscriber = async () => (await world.admin.get('/status')).body.subscribers[0]
  await expect
    .poll(subscriber, { timeout: 30_000 })
    .toMatchObject({ lag: 1, stuckOn: { type: 'user.created' } })

  await act(await open('/', { url: world.url }), 'Skip')
  expect(await subscriber()).toMatchObject({ lag: 0, failures: 0 })
})

test('a reconcile is previewed, ends by itself, and shows its counts', async () => {
  const world = await ownWorld()
  const [gone] = await times(2, () => arrived('client', {}, world))
  world.client.users.delete(gone.id)
  const page = await open('/', { url: world.url })
  await page.getByRole('button', { name: 'Reconcile…' }).click()
  await send(page)
  await textOf(page.getByRole('row').filter({ hasText: 'client' })).toMatch(/client\s+0\s+1\s+1/)
  await shot(page, 'reconcile-preview')
  expect(await world.row(gone.id)).toBeDefined()
  await page.getByRole('button', { name: 'Reconcile', exact: true }).click()
  await textOf(page.locator('main')).toMatch(/1 updated\s*1 deleted/)
})

test('a wrong link is undone and made again, and an email is confirmed after a warning', async () => {
  const [company, wrong, right] = [
    await w.company(),
    await w.signUp('client'),
    await arrived('client', { email_confirmed_at: undefined }),
  ]
  const record = await company.add({ name: 'Ann Lee', email: wrong.user.email })
  await wrong.get('/me')
  const page = await open(`/customers/${record.id}`)
  await act(page, 'Unlink')
  await attempt(page, 'Claim code')
  await textOf(page.getByRole('alert')).toMatch(/\w{4}-\w{4}-\w{4}/)
  await page.getByRole('button', { name: 'Close' }).click()
  await act(page, 'Link', { Client: right.user.email })
  expect(await company.linkOf(record)).toBe(right.id)

  await page.goto(`${w.url}/admin#/users/${right.id}`)
  await page.getByRole('button', { name: 'Confirm email…' }).click()
  await textOf(page.getByRole('dialog')).toContain('Every customer record with this email')
  await send(page)
  await textOf(page.locator('output')).toBe('Confirmed.')
})

test('a dialog names its user, closes with its page, cannot be cancelled while busy, and keeps its error', async () => {
  const { owner } = await w.company('Solo Spa')
  const page = await open('/users')
  const visit = () => page.goto(`${w.url}/admin#/users/${owner.id}`)
  await visit()
  for (const notice of ['Added.', 'Nothing was added']) {
    await act(page, 'Change a balance', { Ledger: 'credit', Amount: '5', Reference: 'once' })
    await textOf(page.locator('output')).toContain(notice)
  }
  await page.getByRole('button', { name: 'Change a balance…' }).click()
  await textOf(page.getByRole('dialog')).toContain(owner.user.email)
  await page.goBack()
  await closed(page)

  await visit()
  const answer = Promise.withResolvers()
  w.business.fault = (call) => (call.startsWith('DELETE') ? answer.promise : undefined)
  await attempt(page, 'Delete')
  await textOf(page.getByRole('dialog')).toMatch(/They own Solo Spa.*Working…/s)
  expect(await page.getByRole('button', { name: 'Cancel' }).isDisabled()).toBe(true)
  await page.goBack()
  await closed(page)
  answer.resolve(503)
  await textOf(page.getByRole('dialog')).toMatch(/That did not work: Delete.*did not answer/s)
  w.business.fault = undefined
})

test('a refused search keeps its box, an export takes the filters as shown, and event data is readable', async () => {
  const [ann, bob] = await times(2, () => arrived('client'))
  const page = await open('/users?search=a+b+c+d+e+f+g+h+i+j+k+l+m')
  await textOf(page.locator('main .state.problem')).toContain('at most 12')
  await page.getByLabel('Search').fill(ann.user.email)
  const download = page.waitForEvent('download')
  await act(page, 'Export')
  expect(readFileSync(await (await download).path(), 'utf8').match(/\S+@example.com/g)).toHaveLength(1)

  await w.admin.put(`/users/${bob.id}/external-ids/stripe`, { value: 'cus_bob' })
  await w.admin.delete(`/users/${bob.id}`)
  await page.goto(`${w.url}/admin#/events?type=user.deleted`)
  await textOf(page.locator('main')).toContain('externalIds: stripe cus_bob')
})
