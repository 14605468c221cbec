import { expect, test } from 'vitest'
import { times } from './world.ts'

/** What a database's own defaults could change. */
export function defaultScenarios(w) {
  test('two owners who leave at once leave one owner', async () => {
    await times(8, async () => {
      const company = await w.company()
      const other = await company.hire('owner')
      const [seat] = (await company.owner.get(`${company.path}/members`)).body.items
      const replies = await Promise.all([
        company.owner.delete(`${company.path}/members/${seat.id}`),
        other.delete(other.seat),
      ])
      expect(replies.map(({ outcome }) => outcome).sort()).toEqual([204, '409 last_owner'])
    })
  })

  test('many first requests and deletions at once all succeed', async () => {
    const people = await times(40, () => w.signUp('client'))
    expect(await times(80, async (n) => (await people[n % 40].get('/me')).outcome)).toEqual(
      Array(80).fill(200),
    )
    expect(await times(40, async (n) => (await w.remove(people[n])).outcome)).toEqual(Array(40).fill(200))
  })

  test('times are read rightly', async () => {
    const [company, ann] = [await w.company(), await w.signUp('business')]
    const { body } = await ann.patch('/me', { globalName: 'Ann' })
    const [event] = (await w.admin.get(`/users/${ann.id}`)).body.events
    for (const time of [body.updatedAt, event.createdAt, (await ann.get('/me')).body.createdAt])
      expect(Math.abs(Date.parse(time) - Date.now())).toBeLessThan(60_000)

    const { token } = (await company.owner.post(`${company.path}/invitations`, { email: ann.user.email }))
      .body
    await w.sql`update companies.company_invitation set expires_at = pg_catalog.now() - interval '1 minute' where company_id = ${company.id}`
    expect((await ann.post('/invitations/accept', { token })).outcome).toBe('410 invitation_expired')
    await w.change(ann, { banned_until: '2020-01-01T00:00:00Z' })
    expect((await ann.get('/me')).outcome).toBe(200)
  })

  test('searches, paging, the status and the chores work', async () => {
    const company = await w.company()
    await company.owner.patch('/me', { globalName: 'Zoë Quillfeather' })
    for (const name of ['Zoë 100%', 'Zoe Two']) await company.add({ name })
    const first = (await company.owner.get(`${company.path}/customers?search=zoe&limit=1`)).body
    const second = (
      await company.owner.get(`${company.path}/customers?search=zoe&cursor=${first.nextCursor}`)
    ).body
    expect([...first.items, ...second.items].map(({ name }) => name)).toEqual(['Zoë 100%', 'Zoe Two'])
    expect((await company.owner.get('/profiles?search=quilfeather')).body.items).toHaveLength(1)
    expect((await w.admin.get('/status')).body.daily.at(-1).day).toBe(new Date().toISOString().slice(0, 10))
    await w.chores()
    expect(w.logs.filter((line) => line.includes('"error"'))).toEqual([])
  })
}
