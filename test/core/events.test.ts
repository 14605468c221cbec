import { expect, test } from 'vitest'
import { readEvents } from '../../src/core/events/read.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld()

function follower() {
  let cursor = null
  return async () => {
    const read = []
    for (;;) {
      const page = await readEvents(w.services.db, { cursor, limit: 7 })
      if (!page.nextCursor) return read
      read.push(...page.items)
      cursor = page.nextCursor
    }
  }
}

test('an event that commits late is not skipped, and does not hold up the others', async () => {
  const catchUp = follower()
  await catchUp()
  const [slow, quick] = [crypto.randomUUID(), w.client.addUser({ email_confirmed_at: undefined })]

  await w.sql.begin(async (tx) => {
    await tx`insert into auth_sync.event (type, actor_type, user_id) values ('user.deleted', 'webhook', ${slow})`
    await w.hooks.client.inserted(quick)
    expect(await catchUp()).toMatchObject([
      { type: 'user.created', userId: quick.id, scope: 'client', actor: { type: 'webhook' } },
    ])
  })
  expect(await catchUp()).toMatchObject([{ type: 'user.deleted', userId: slow }])
})

test('followers that read while writers write each get every event once, in one order', async () => {
  let writing = true
  const readers = times(3, async () => {
    const [catchUp, read] = [follower(), []]
    while (writing) read.push(...(await catchUp()))
    return [...read, ...(await catchUp())].map((event) => event.id)
  })
  await times(60, async () => (await w.signUp('client')).get('/me'))
  writing = false

  const [first, ...others] = await readers
  const stored = await w.sql`select id::text from auth_sync.event`
  expect([...first].sort()).toEqual(stored.map((row) => row.id).sort())
  expect(others).toEqual([first, first])
})

test('events hold no personal data', async () => {
  const ann = await w.signUp('client', { phone: '4915177777' })
  await (await w.company('Quist Studio')).add({ name: 'Ann Quist', email: ann.user.email })
  await ann.patch('/me', { globalName: 'Annabel Quist' })
  const events = (await follower()()).filter((event) => event.userId === ann.id)
  expect(events.map((event) => event.type)).toContain('customer.linked')
  expect(JSON.stringify(await follower()())).not.toMatch(/Quist|@|4915177777/)
})
