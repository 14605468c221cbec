import { beforeAll, describe, expect, test, vi } from 'vitest'
import { runChores } from '../../src/core/schedule.ts'
import { dump } from '../support/database.ts'
import { PNG } from '../support/files.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld()

test('with no rows, the profiles are null and the preferences have their defaults', async () => {
  const ann = await w.signUp('client')
  const { id, isPublic, ...rest } = (await ann.get('/me/public-profile')).body
  expect([id, isPublic, new Set(Object.values(rest))]).toEqual([ann.id, true, new Set([null])])
  expect(new Set(Object.values((await ann.get('/me/profile')).body))).toEqual(new Set([null]))
  expect((await ann.get('/me/notification-preferences')).body).toEqual({
    notificationsEnabled: true,
    pushEnabled: true,
    emailEnabled: true,
    smsEnabled: false,
  })
})

test('a change keeps the fields that it does not name', async () => {
  const { owner, id } = await w.company()
  const profile = {
    firstName: 'Ann',
    address: { city: 'Köln', country: 'DE' },
    whatsapp: '+4915112345678',
    locale: 'de-DE',
    currency: 'EUR',
    defaultCompanyId: id,
  }
  await owner.patch('/me/profile', profile)
  await owner.patch('/me/notification-preferences', { pushEnabled: false })
  expect((await owner.patch('/me/profile', { firstName: '', nickname: 'A' })).body).toMatchObject({
    ...profile,
    firstName: null,
    nickname: 'A',
  })
  expect((await owner.get('/me/notification-preferences')).body).toMatchObject({
    pushEnabled: false,
    emailEnabled: true,
  })

  const shown = {
    globalName: 'Ann Lee',
    links: [{ label: 'Site', url: 'https://example.com' }],
    specializations: ['a,"b"', 'NULL'],
  }
  await owner.patch('/me/public-profile', shown)
  expect((await owner.patch('/me/public-profile', { bio: 'Hi' })).body).toMatchObject({ ...shown, bio: 'Hi' })
  expect((await owner.get('/me')).body.globalName).toBe('Ann Lee')
})

test.each([
  ['public-profile', { slug: 'ann lee' }, 'slug'],
  ['public-profile', { slug: crypto.randomUUID() }, 'slug'],
  ['public-profile', { links: [{ url: 'javascript:alert(1)' }] }, 'links.0.url'],
  ['public-profile', { coverPhotoUrl: 'data:text/html,x' }, 'coverPhotoUrl'],
  ['public-profile', { verifiedAt: '2026-01-01T00:00:00Z' }, 'verifiedAt'],
  ['profile', { phone: '0151 1234567' }, 'phone'],
  ['profile', { locale: 'en_GB' }, 'locale'],
  ['profile', { currency: 'euro' }, 'currency'],
  ['profile', { defaultCompanyId: crypto.randomUUID() }, 'defaultCompanyId'],
  ['notification-preferences', { pushEnabled: 'yes' }, 'pushEnabled'],
])('PATCH /me/%s refuses %j', async (path, body, field) => {
  const reply = await (await w.signUp('client')).patch(`/me/${path}`, body)
  expect([reply.outcome, reply.body.errors[0].field]).toEqual(['400 invalid_request', field])
})

test('of several who want one slug at once, one gets it and the others change nothing', async () => {
  const people = await times(6, (n) => w.signUp(n % 2 ? 'client' : 'business'))
  const replies = await times(6, (n) =>
    people[n].patch('/me/public-profile', { slug: n % 2 ? 'Wanted' : 'wanted', globalName: 'Winner' }),
  )
  expect(replies.map((reply) => reply.outcome).sort()).toEqual([200, ...Array(5).fill('409 slug_taken')])
  expect(await w.sql`select from users.users where full_name = 'Winner'`).toHaveLength(1)
})

describe('the directory', () => {
  const search = async (text, more = '') =>
    (await (await w.signUp('client')).get(`/profiles?search=${encodeURIComponent(text)}${more}`)).body

  beforeAll(async () => {
    for (const globalName of [
      'Johnathan Smithers',
      'Екатерина Иванова',
      '田中太郎',
      'محمد الأحمد',
      'Zoë Müller',
      'Maria Rossi',
      'Maria Rossini',
    ]) {
      await (await w.signUp('business', { phone: '4915112345' })).patch('/me', { globalName })
    }
    await (await w.signUp('business')).patch('/me/public-profile', {
      globalName: 'Hidden Hedgehog',
      isPublic: false,
    })
    await (await w.signUp('client')).patch('/me', { globalName: 'Client Hedgehog' })
  })

  test.each([
    ['jonathan smithers', 'Johnathan Smithers'],
    ['Smihters', 'Johnathan Smithers'],
    ['ЕКАТИРИНА', 'Екатерина Иванова'],
    ['田中', '田中太郎'],
    ['中太', '田中太郎'],
    ['محمد', 'محمد الأحمد'],
    ['zoe muller', 'Zoë Müller'],
    ['maria rossi', 'Maria Rossi'],
    ['hedgehog', undefined],
    ['%', undefined],
  ])('"%s" finds %s', async (text, name) => {
    const page = await search(text)
    expect(page.items[0]?.globalName).toBe(name)
    expect(JSON.stringify(page)).not.toMatch(/@|4915112345/)
  })

  test('finds the one exact name among very many that hold it', async () => {
    await w.sql`
      insert into users.users (id, scope, email, full_name)
      select gen_random_uuid(), 'business', '', 'Wendeline' || case when n < 600 then ' ' || n else '' end from generate_series(1, 600) n`
    expect((await search('wendeline')).items[0].globalName).toBe('Wendeline')
  })

  test('pages', async () => {
    const first = await search('maria', '&limit=1')
    const second = await search('maria', `&limit=1&cursor=${first.nextCursor}`)
    expect([first.items[0].globalName, second.items[0].globalName, second.nextCursor]).toEqual([
      'Maria Rossi',
      'Maria Rossini',
      null,
    ])
  })

  test("shows a client's profile only to staff who have them as a customer", async () => {
    const [company, rival, ann] = [await w.company(), await w.company(), await w.signUp('client')]
    await company.owner.patch('/me/public-profile', { slug: 'the-owner' })
    await ann.patch('/me', { globalName: 'Ann Lee' })
    await ann.patch('/me/public-profile', { slug: 'the-client' })
    const seenBy = async (viewer) => (await viewer.get('/profiles/the-client')).status
    expect((await ann.get('/profiles/The-Owner')).body.id).toBe(company.owner.id)
    expect(await seenBy(company.owner)).toBe(404)

    await company.add({ name: 'Ann Lee', email: ann.user.email })
    await rival.add({ email: ann.user.email })
    await ann.get('/me')
    expect(
      await Promise.all([company.owner, rival.owner, await w.signUp('client'), ann].map(seenBy)),
    ).toEqual([200, 404, 404, 200])
    await ann.patch('/me/public-profile', { isPublic: false })
    expect(await seenBy(company.owner)).toBe(404)
  })
})

describe('avatars', () => {
  const filesOf = (person) =>
    [...w.client.files].filter(([key]) => key.startsWith(person.id)).map(([, file]) => file.type)
  const settlesAt = (person, types) => vi.waitFor(() => expect(filesOf(person)).toEqual(types), 5000)

  test('get their type from the bytes, and replace the old file', async () => {
    const ann = await w.signUp('client')
    await ann.put('/me/avatar', PNG, { 'Content-Type': 'text/html' })
    await settlesAt(ann, ['image/png'])
    await ann.put('/me/avatar', Buffer.from('RIFF\0\0\0\0WEBPVP8 '))
    await settlesAt(ann, ['image/webp'])

    const form = new FormData()
    form.set('file', new Blob([Buffer.from([0xff, 0xd8, 0xff, 0xe0])]))
    await fetch(`${w.url}/api/client/me/avatar`, {
      method: 'PUT',
      body: form,
      headers: { Authorization: `Bearer ${ann.token}` },
    })
    await settlesAt(ann, ['image/jpeg'])
    await ann.patch('/me', { avatarUrl: 'https://example.com/elsewhere.png' })
    await settlesAt(ann, [])
  })

  test('are refused when they are no image, too large, or Storage is down', async () => {
    const ann = await w.signUp('client')
    const { avatarUrl } = (await ann.put('/me/avatar', PNG)).body
    expect((await ann.put('/me/avatar', '<svg onload="x"/>', { 'Content-Type': 'image/png' })).outcome).toBe(
      '415 unsupported_media_type',
    )
    expect((await ann.put('/me/avatar', Buffer.concat([PNG, Buffer.alloc(5 * 1024 * 1024)]))).outcome).toBe(
      '413 too_large',
    )
    w.client.fault = (call) => call.includes('/storage/') && 500
    expect((await ann.put('/me/avatar', PNG)).outcome).toBe('503 storage_unavailable')
    expect((await ann.get('/me')).body.avatarUrl).toBe(avatarUrl)
  })

  test("of others are never removed through one's own avatarUrl", async () => {
    const [ann, mallory] = [await w.signUp('client'), await w.signUp('client')]
    const { avatarUrl } = (await ann.put('/me/avatar', PNG)).body
    await mallory.patch('/me', { avatarUrl })
    await mallory.delete('/me/avatar')
    await mallory.patch('/me', { avatarUrl })
    await mallory.delete('/me')
    await runChores(w.services)
    expect(filesOf(ann)).toEqual(['image/png'])
  })

  test('are removed after a deletion, however often Storage fails first', async () => {
    const ann = await w.signUp('client')
    await ann.put('/me/avatar', PNG)
    w.client.fault = (call) => call.includes('/storage/') && 500
    await w.remove(ann)
    await vi.waitFor(() => expect(w.logs.join()).toContain('could not remove avatars'), 5000)
    expect(filesOf(ann)).toHaveLength(1)

    w.client.fault = undefined
    await w.sql`update auth_sync.avatar_removal set due_at = now()`
    await runChores(w.services)
    expect(filesOf(ann)).toEqual([])
    expect(await w.sql`select from auth_sync.avatar_removal`).toHaveLength(0)
  })
})

test('the export holds everything, and deleting the account leaves none of it', async () => {
  const { owner, path, add, id } = await w.company()
  await owner.patch('/me/profile', { lastName: 'Vandersnoot' })
  await owner.patch('/me/public-profile', { bio: 'Teaches Vandersnoot yoga' })
  await owner.put(`${path}/customers/${(await add({ name: 'Own record' })).id}/link`)

  expect((await owner.get('/me/export')).body).toMatchObject({
    user: { id: owner.id, email: owner.user.email },
    profile: { lastName: 'Vandersnoot' },
    publicProfile: { bio: 'Teaches Vandersnoot yoga' },
    notificationPreferences: { emailEnabled: true },
    sessions: [{ ip: '127.0.0.1' }],
    memberships: [{ companyId: id, role: 'owner' }],
    customers: [{ name: 'Own record' }],
    events: expect.arrayContaining([expect.objectContaining({ type: 'user.created' })]),
  })

  expect((await owner.delete('/me')).outcome).toBe(204)
  expect(w.business.users.has(owner.id)).toBe(false)
  expect((await owner.get('/me')).outcome).toBe('401 user_deleted')
  expect(await dump(w.sql)).not.toMatch(new RegExp(`Vandersnoot|${owner.user.email}`))
})

test.each([
  [500, '503 auth_unavailable'],
  [404, '500 misconfigured'],
  [422, '422 auth_refused'],
])('when Supabase answers a deletion with %i, nothing changes', async (fault, outcome) => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  const before = await dump(w.sql)
  w.client.fault = (call) => call.startsWith('DELETE') && fault
  expect((await ann.delete('/me')).outcome).toBe(outcome)
  expect(await dump(w.sql)).toBe(before)
})
