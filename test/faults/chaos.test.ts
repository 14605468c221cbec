import { expect, onTestFinished, test } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { callerAt, request, webhooksOf } from '../support/http.ts'
import { ADMIN_API_KEY, address, times } from '../support/world.ts'
import { startCluster } from './cluster.ts'

const SEED = Number(process.env.SEED ?? 20_261_219)
const ROUNDS = 2
const WORKERS = 8
/** An answer that takes longer counts as a hang. It is the longest deadline in the service, with room to spare. */
const HANG = 20_000

function seeded(seed) {
  let state = (seed % 2_147_483_646) + 1
  return () => {
    state = (state * 48_271) % 2_147_483_647
    return state / 2_147_483_647
  }
}

test(`two instances lose nothing and revive nobody through kills, crashes and outages (seed ${SEED})`, async () => {
  const cluster = await startCluster()
  onTestFinished(cluster.stop)
  const { business, client, sql, urls } = cluster
  const ownerToken = await business.token(business.addUser())
  const company = (await callerAt(urls[0], ownerToken).post('/api/business/companies', { name: 'Gym' })).body

  const tally = {}
  const people = []
  let running = true

  /** One person's life. Like the outbox, it repeats each step, on either instance, until that is answered. */
  async function live(random) {
    async function insist(send, ...expected) {
      for (let attempt = 0; attempt < 600; attempt++) {
        const started = Date.now()
        const reply = await send(urls[random() < 0.5 ? 0 : 1]).catch((error) => {
          if (error.name !== 'TypeError') throw error
          return { outcome: 'no connection', status: 503 }
        })
        tally[reply.outcome] = (tally[reply.outcome] ?? 0) + 1
        expect(Date.now() - started).toBeLessThan(HANG)
        if (reply.status !== 503 && reply.outcome !== '500 misconfigured') {
          expect(expected).toContain(reply.outcome)
          return reply
        }
        await sleep(50)
      }
      throw new Error('The service did not recover')
    }
    const hook = (send) => insist((url) => send(webhooksOf(client, url)), 200)

    const user = client.addUser()
    const person = { user, first: { ...user }, token: await client.token(user), edits: 0, moves: 0 }
    const me = (...expected) =>
      insist((url) => request(`${url}/api/client/me`, { token: person.token }), ...expected)
    people.push(person)

    if (random() < 0.6) {
      // An import may be repeated, unlike a POST of one customer.
      const body = `name,email\nRecord of ${user.id},${user.email}`
      await insist(
        (url) =>
          request(`${url}/api/business/companies/${company.id}/customers/import`, {
            method: 'POST',
            token: ownerToken,
            body,
          }),
        200,
      )
      person.hasRecord = true
    }

    if (random() < 0.15) {
      person.deleted = true
      client.users.delete(user.id)
      await Promise.all([me(200, '401 user_deleted'), hook((hooks) => hooks.deleted(user))])
    } else {
      await Promise.all([
        me(200),
        me(200),
        hook((hooks) => hooks.inserted(person.first, Date.parse(user.created_at))),
      ])
      person.seen = true

      for (; random() < 0.5; person.edits++) {
        const body = { avatarUrl: `https://example.com/${person.edits}` }
        await insist(
          (url) => request(`${url}/api/client/me`, { method: 'PATCH', token: person.token, body }),
          200,
        )
        expect((await me(200)).body.avatarUrl).toBe(body.avatarUrl)
      }

      if (!person.hasRecord && random() < 0.6) {
        // Two changes, whose webhooks arrive the wrong way round.
        const [earlier, at] = [{ ...user, email: address('earlier') }, Date.now() + 1]
        user.email = address('later')
        await hook((hooks) => hooks.updated(user, at + 1))
        await hook((hooks) => hooks.updated(earlier, at))
        person.moves++
        expect((await me(200)).body.email).toBe(user.email)
      }

      const ending = random()
      if (ending < 0.3) {
        person.deleted = true
        client.users.delete(user.id)
        await hook((hooks) => hooks.deleted(user))
      } else if (ending < 0.4) {
        person.refusal = '401 session_revoked'
        await hook((hooks) => hooks.signedOut(person.token))
      } else if (ending < 0.5) {
        person.refusal = '403 user_banned'
        const ban = { method: 'PUT', token: ADMIN_API_KEY, body: { reason: 'Test' } }
        await insist((url) => request(`${url}/api/admin/users/${user.id}/ban`, ban), 200)
      }
    }

    if (person.deleted) {
      person.refusal = '401 user_deleted'
      await hook((hooks) => hooks.updated(person.first))
    }
    await me(person.refusal ?? 200)
  }

  async function hurt() {
    const random = seeded(SEED)
    for (let round = 0; round < ROUNDS && running; round++) {
      const order = Object.values(cluster.faults).map((fault) => ({ fault, rank: random() }))
      for (const { fault } of order.sort((a, b) => a.rank - b.rank)) {
        await sleep(500 + random() * 1000)
        if (running) await fault()
      }
      // Supabase lets minutes pass between rotations. The service needs its 10 s cooldown.
      if (round + 1 < ROUNDS) await sleep(10_000)
    }
  }

  const stopAll = (work) =>
    work.finally(() => {
      running = false
    })
  const worker = async (n) => {
    const random = seeded(SEED * 31 + n * 7919)
    while (running && people.length < 20_000) await live(random)
  }
  const ends = await Promise.allSettled(
    [hurt(), ...Array.from({ length: WORKERS }, (_, n) => worker(n))].map(stopAll),
  )
  for (const end of ends) if (end.status === 'rejected') throw end.reason
  console.log(`${people.length} people; answers: ${JSON.stringify(tally)}`)

  // The faults were really felt.
  expect(Object.keys(tally)).toEqual(
    expect.arrayContaining([
      'no connection',
      '503 database_unavailable',
      '503 auth_unavailable',
      '500 misconfigured',
    ]),
  )

  // A link that waited for Auth is made for the next token. Both instances have recovered by themselves.
  await times(WORKERS, async (n) => {
    for (const person of people.filter((_, index) => index % WORKERS === n)) {
      const token = person.refusal ? person.token : await client.token(person.user)
      for (const url of urls)
        expect((await request(`${url}/api/client/me`, { token })).outcome).toBe(person.refusal ?? 200)
    }
  })

  const byKey = (rows, key) => Map.groupBy(rows, (row) => row[key])
  const rows = byKey(await sql`select * from users.users`, 'id')
  const records = byKey(await sql`select * from companies.company_customer`, 'email')
  const events = byKey(await sql`select * from auth_sync.event`, 'user_id')
  expect(
    await sql`select from auth_sync.event where actor_type = 'reconcile' and scope = 'client'`,
  ).toHaveLength(0)
  expect(await sql`select from auth_sync.event where type = 'customer.created'`).toHaveLength(records.size)

  for (const { user, first, hasRecord, deleted, seen, refusal, edits, moves } of people) {
    const [row] = rows.get(user.id) ?? []
    const count = (type, field) =>
      (events.get(user.id) ?? []).filter(
        (event) => event.type === type && (!field || event.data.fields.includes(field)),
      ).length
    const [record, duplicate] = records.get(first.email) ?? []
    expect([Boolean(record), duplicate]).toEqual([Boolean(hasRecord), undefined])
    expect([count('user.updated', 'avatarUrl'), count('user.updated', 'email')]).toEqual([edits, moves])
    expect(seen ? [1] : [0, 1]).toContain(count('user.created'))
    expect(count('session.ended')).toBe(Number(refusal === '401 session_revoked'))

    if (deleted) {
      expect([row, record?.user_id ?? null]).toEqual([undefined, null])
      expect([count('user.deleted'), count('customer.unlinked')]).toEqual([
        count('user.created'),
        count('customer.linked'),
      ])
      continue
    }
    expect(row).toMatchObject({
      email: user.email,
      avatar_url: edits ? `https://example.com/${edits - 1}` : null,
    })
    expect(row.login_count).toBe(count('session.started'))
    // One who was shut out while their link waited for Auth stays unlinked. Either way, nothing is half made.
    const linked = hasRecord && (!refusal || record.user_id !== null)
    expect([record?.user_id ?? null, row.full_name, count('customer.linked')]).toEqual(
      linked ? [user.id, record.name, 1] : [null, null, 0],
    )
  }
  expect(cluster.output()).not.toMatch(/internal_error|@example|eyJ/)
}, 300_000)
