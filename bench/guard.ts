import assert from 'node:assert/strict'
import { startDelayingProxy } from '../test/support/delaying-proxy.ts'
import { hammer, median, type Result, report } from './load.ts'
import { createStage } from './stage.ts'

// GET /api/client/me: the service beside other designs, in turns. Name cases to run only those.

const ROUNDS = Number(process.env.ROUNDS ?? 5)
const SECONDS = 3

await using stage = await createStage()
const { client } = stage
const startedAt = Math.floor(Date.now() / 1000) - 1800

async function sessionsOf(count: number) {
  const sessions = []
  for (let n = 0; n < count; n++) {
    const user = client.addUser({ user_metadata: { name: `Person ${n}` } })
    const claims = {
      session_id: crypto.randomUUID(),
      iat: startedAt,
      amr: [{ method: 'password', timestamp: startedAt }],
    }
    sessions.push({ user, claims, token: await client.token(user, claims) })
  }
  return sessions
}

const names = {
  'supabase-server': '@supabase/server and one read',
  unverified: 'One read, no verification',
  naive: 'Naive: verify, upsert, link, select',
}

const cases = {
  mixed: { users: 2000, refreshes: true, delay: 0, rivals: ['supabase-server', 'naive'] },
  known: { users: 2000, refreshes: false, delay: 0, rivals: ['supabase-server', 'unverified'] },
  many: { users: 100_000, refreshes: true, delay: 0, rivals: ['supabase-server'] },
  distant: { users: 2000, refreshes: true, delay: 20, rivals: ['supabase-server'] },
} as const

for (const [name, { users, refreshes, delay, rivals }] of Object.entries(cases)) {
  if (process.argv.length > 2 && !process.argv.includes(name)) continue
  const { env, sql } = await stage.database(name)
  const proxy = delay > 0 ? await startDelayingProxy(env.DATABASE_URL, delay) : undefined
  const settings = { ...env, DATABASE_URL: proxy?.url ?? env.DATABASE_URL, RECONCILE_INTERVAL_MINUTES: '0' }
  const service = await stage.start(settings)
  const sessions = await sessionsOf(users)
  await hammer(
    `${service.url}/api/client/me`,
    sessions.map(({ token }) => token),
    600,
  )
  await sql`analyze`

  let [asked, refreshed] = [0, 0]
  /** Every tenth request brings a token that is new, of a session that is not. */
  async function traffic(count: number): Promise<string[]> {
    const tokens = []
    for (let n = 0; n < count; n++) {
      const isNew = refreshes && n % 10 === 9
      const session = sessions[(isNew ? refreshed++ * 7 : asked++) % users]
      if (isNew)
        session.token = await client.token(session.user, { ...session.claims, iat: ++session.claims.iat })
      tokens.push(session.token)
    }
    return tokens
  }

  const contenders = [{ label: 'auth-sync', server: service, results: [] as Result[] }]
  for (const DESIGN of rivals) {
    contenders.push({
      label: names[DESIGN],
      server: await stage.start({ ...settings, DESIGN }, 'bench/baseline.ts'),
      results: [],
    })
  }
  // The first round only warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    const tokens = await traffic(delay > 0 ? 5000 : 40_000)
    for (const { server, results } of contenders) {
      // The service takes the whole list, so that no token of the next round's is new to it by accident.
      const result = await hammer(`${server.url}/api/client/me`, tokens, server === service ? 600 : SECONDS)
      if (round > 0) results.push(result)
    }
    // Or the naive design's dead rows would slow the others down.
    await sql`vacuum users.users`
  }
  const [{ count }] =
    await sql`select count(*)::int from auth_sync.session where token_issued_at > to_timestamp(${startedAt})`
  assert.equal(count > 0, refreshes)

  console.log(`${name}: ${users.toLocaleString('en')} users`)
  const ours = median(contenders[0].results)
  for (const { label, results, server } of contenders) {
    const result = median(results)
    report(
      `  ${label}`,
      result,
      result === ours
        ? `peak ${service.peakMemory()} MB`
        : `auth-sync is ${(ours.rate / result.rate).toFixed(2)}x`,
    )
    await server.stop()
  }
  proxy?.close()
}
