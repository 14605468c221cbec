import assert from 'node:assert/strict'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { startDelayingProxy } from '../test/support/delaying-proxy.ts'
import { describeRatio, hammer, median, type Result, report } from './load.ts'
import { createStage } from './stage.ts'

// GET /api/client/me: the service beside other designs. The machine's speed changes from second to second,
// so they take short turns, and a ratio is the median of the ratios within each round.
//
//   npm run bench -- [case…] [--rounds 11] [--against <folder of another build>]…

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '11' },
    against: { type: 'string', multiple: true, default: [] },
  },
})
const WARMING_ROUNDS = 3
const SECONDS = 1

const names = {
  'supabase-server': '@supabase/server and one read',
  unverified: 'One read, no verification',
  naive: 'Naive: verify, upsert, link, select',
}

const cases = {
  known: { users: 2000, rivals: ['unverified', 'supabase-server'] },
  analysed: { users: 2000, analyses: true, rivals: ['unverified'] },
  mixed: { users: 2000, refreshes: true, rivals: ['supabase-server', 'naive'] },
  many: { users: 100_000, refreshes: true, rivals: ['supabase-server'] },
  distant: { users: 2000, refreshes: true, delay: 20, rivals: ['supabase-server'] },
  stale: { users: 2000, delay: 20, design: 'max-stale', rivals: ['supabase-server'] },
}
const unknown = positionals.filter((name) => !(name in cases))
assert(unknown.length === 0, `The cases are: ${Object.keys(cases).join(', ')}`)

await using stage = await createStage()
const { client } = stage
const startedAt = Math.floor(Date.now() / 1000) - 1800

async function sessionsOf(count: number) {
  const sessions = []
  for (let n = 0; n < count; n++) {
    const user = client.addUser({ user_metadata: { name: `Person ${n}` } })
    const amr = [{ method: 'password', timestamp: startedAt }]
    const claims = { session_id: crypto.randomUUID(), iat: startedAt, amr }
    sessions.push({ user, claims, token: await client.token(user, claims) })
  }
  return sessions
}

for (const [name, { users, refreshes = false, analyses, delay, design, rivals }] of Object.entries(cases)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue
  const sessions = await sessionsOf(users)
  const proxies = []

  /** Each build has a database of its own, which it migrates and fills. */
  async function startBuild(folder: string, place: number) {
    const { env, sql } = await stage.database(`${name}_${place}`)
    const proxy = delay && (await startDelayingProxy(env.DATABASE_URL, delay))
    if (proxy) proxies.push(proxy)
    const settings = { ...env, DATABASE_URL: proxy?.url ?? env.DATABASE_URL, RECONCILE_INTERVAL_MINUTES: '0' }
    const server = await (design && place === 0
      ? stage.start({ ...settings, DESIGN: design }, 'bench/baseline.ts')
      : stage.start(settings, resolve(folder, 'bin/auth-sync.js')))
    await hammer(
      `${server.url}/api/client/me`,
      sessions.map(({ token }) => token),
      600,
    )
    if (analyses) await sql`analyze`
    return { label: place === 0 ? 'auth-sync' : folder, server, settings, sql, results: [] as Result[] }
  }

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

  const builds = []
  for (const folder of ['.', ...values.against]) builds.push(await startBuild(folder, builds.length))
  const [ours] = builds
  const contenders = [...builds]
  for (const DESIGN of rivals) {
    // The naive design rewrites each user that it sees, which would empty our cache. So it gets its own database.
    const filler = DESIGN === 'naive' ? await startBuild('.', builds.length) : undefined
    await filler?.server.stop()
    if (filler) await filler.sql`create index on companies.company_customer (email_key) where user_id is null`
    const server = await stage.start({ ...(filler ?? ours).settings, DESIGN }, 'bench/baseline.ts')
    contenders.push({ label: names[DESIGN], server, results: [] })
  }

  for (let round = -WARMING_ROUNDS, rate = 2000; round < Number(values.rounds); round++) {
    const tokens = await traffic(Math.ceil(rate * SECONDS))
    // The order rotates, so that no design always runs first.
    const first = round % contenders.length
    for (const { server, results, sql } of [...contenders.slice(first), ...contenders.slice(0, first)]) {
      // A build takes the whole list, so that no token of the next round's is new to it by accident.
      const result = await hammer(`${server.url}/api/client/me`, tokens, sql && refreshes ? 600 : SECONDS)
      if (server === ours.server) rate = result.rate
      if (round >= 0) results.push(result)
    }
  }
  const [{ count }] =
    await ours.sql`select count(*)::int from auth_sync.session where token_issued_at > to_timestamp(${startedAt})`
  assert.equal(count > 0, refreshes)

  console.log(`${name}: ${users.toLocaleString('en')} users`)
  for (const { label, results, server } of contenders) {
    const ratio = server === ours.server ? '' : `   ${describeRatio(ours.results, results)}`
    const note = `peak ${server.peakMemory()} MB${ratio}`
    report(`  ${label}`, median(results), note)
    await server.stop()
  }
  for (const proxy of proxies) proxy.close()
}
