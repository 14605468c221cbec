import { callerAt } from '../test/support/http.ts'
import { hammer, measure, median, type Result, report } from './load.ts'
import { createStage, expectStatus } from './stage.ts'

// GET /api/client/me with 2,000 users in rotation: the service beside other designs, in turns.

const ROUNDS = Number(process.env.ROUNDS ?? 5)
const SECONDS = 4

await using stage = await createStage()
const { env, sql } = await stage.database('guard')
const service = await stage.start(env)
const tokens = await Promise.all(
  Array.from({ length: 2000 }, (_, n) =>
    stage.client.token(stage.client.addUser({ user_metadata: { name: `Person ${n}` } })),
  ),
)
await measure(tokens, 8, (token) => expectStatus(200, callerAt(service.url, token).get('/api/client/me')))
await sql`analyze`

const baseline = (DESIGN: string) => stage.start({ ...env, DESIGN }, 'bench/baseline.ts')
const contenders = [
  { name: 'auth-sync', server: service },
  { name: 'Naive: verify, upsert, link, select', server: await baseline('naive'), target: 8 },
  { name: 'The same, prepared by hand', server: await baseline('naive-prepared') },
  { name: '@supabase/server and one read', server: await baseline('supabase-server'), target: 3 },
  { name: 'One read, no verification', server: await baseline('unverified'), target: 1 },
].map((contender) => ({ ...contender, results: [] as Result[] }))

// The first round only warms up.
for (let round = 0; round <= ROUNDS; round++) {
  for (const { server, results } of contenders) {
    const result = await hammer(`${server.url}/api/client/me`, tokens, SECONDS)
    if (round > 0) results.push(result)
  }
  // Or the naive design's dead rows would slow the others down.
  await sql`vacuum users.users`
}

const ours = median(contenders[0].results)
for (const { name, results, target } of contenders) {
  const result = median(results)
  const ratio = `auth-sync is ${(ours.rate / result.rate).toFixed(2)}x${target ? ` (target ${target}x)` : ''}`
  report(name, result, result === ours ? `peak ${service.peakMemory()} MB` : ratio)
}
