import assert from 'node:assert/strict'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { webhooksOf } from '../src/platform/testing/webhooks.ts'
import { run } from '../test/support/cli.ts'
import { describeRatio, hammer, hammerWith, median, type Result, report } from './load.ts'
import { createStage } from './stage.ts'

// The requests that write a shadow row, and reconcile's first backfill. Builds take short turns, as in guard.ts.
//
//   npm run bench:writes -- [case…] [--rounds 11] [--against <folder of another build>]…

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '11' },
    against: { type: 'string', multiple: true, default: [] },
  },
})
const WARMING_ROUNDS = 2
const USERS_A_ROUND = 1000
const BACKFILL = 10_000

await using stage = await createStage()
const { client } = stage
const newUsers = (count: number) =>
  Array.from({ length: count }, () =>
    client.addUser({ user_metadata: { name: `Person ${client.users.size}` } }),
  )
const tokensOf = (users) => Promise.all(users.map((user) => client.token(user)))

const asText = webhooksOf(client, '', Date.now, async (path, { body, headers }) => {
  const lines = Object.entries({ Host: '127.0.0.1', 'Content-Length': body.length, ...headers })
  return `POST ${path} HTTP/1.1\r\n${lines.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n${body}`
})

async function updates(change) {
  const users = newUsers(USERS_A_ROUND)
  const inserts = await Promise.all(users.map((user) => asText.inserted(user)))
  for (const { url } of builds) await hammerWith(url, inserts, 60)
  const changed = users.map((user) => Object.assign(user, change(user)))
  const requests = await Promise.all(changed.map((user) => asText.updated(user, Date.now())))
  return ({ url }) => hammerWith(url, requests, 60)
}

let databases = 0
/** Each case prepares one round, and returns what to time on each build. */
const cases = {
  async 'first-sign-ins'() {
    const tokens = await tokensOf(newUsers(USERS_A_ROUND))
    return ({ url }) => hammer(`${url}/api/client/me`, tokens, 60)
  },
  async 'later-sign-ins'() {
    const users = newUsers(USERS_A_ROUND)
    const [first, later] = [await tokensOf(users), await tokensOf(users)]
    return ({ url }) =>
      hammer(`${url}/api/client/me`, first, 60).then(() => hammer(`${url}/api/client/me`, later, 60))
  },
  async 'sign-up-webhooks'() {
    // Auth inserts a user unconfirmed.
    const inserted = (user) => asText.inserted({ ...user, email_confirmed_at: null })
    const requests = await Promise.all(newUsers(USERS_A_ROUND).map(inserted))
    return ({ url }) => hammerWith(url, requests, 60)
  },
  /** A change that is not copied to the row, as the dashboard's webhooks report at each sign-in. */
  'update-webhooks': () => updates(() => ({ last_sign_in_at: new Date().toISOString() })),
  /** A changed email, which is checked with Auth. */
  'email-webhooks': () => updates((user) => ({ email: `new.${user.email}` })),
  async backfill() {
    client.users.clear()
    newUsers(BACKFILL)
    return async ({ cli }): Promise<Result> => {
      const { env } = await stage.database(`backfill_${databases++}`)
      await run(cli, ['migrate'], env).exited
      const started = performance.now()
      const { output } = await run(cli, ['reconcile'], env).exited
      const millis = performance.now() - started
      assert(output.includes(`created ${BACKFILL},`), output)
      return { rate: (BACKFILL * 1000) / millis, p50: millis, p99: millis }
    }
  },
}
assert(
  positionals.every((name) => name in cases),
  `The cases are: ${Object.keys(cases).join(', ')}`,
)

const builds = []
for (const folder of ['.', ...values.against]) {
  const cli = resolve(folder, 'bin/auth-sync.js')
  const { env, sql } = await stage.database(`build_${builds.length}`)
  const { url } = await stage.start({ ...env, RECONCILE_INTERVAL_MINUTES: '0' }, cli)
  builds.push({ label: folder === '.' ? 'auth-sync' : folder, cli, url, sql })
}

for (const [name, prepare] of Object.entries(cases)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue
  const results = builds.map((): Result[] => [])
  for (let round = name === 'backfill' ? 0 : -WARMING_ROUNDS; round < Number(values.rounds); round++) {
    const time = await prepare()
    for (const turn of builds.keys()) {
      const place = (turn + round + WARMING_ROUNDS) % builds.length
      const result = await time(builds[place])
      if (round >= 0) results[place].push(result)
    }
  }
  console.log(name)
  for (const [place, { label }] of builds.entries())
    report(`  ${label}`, median(results[place]), place > 0 ? describeRatio(results[0], results[place]) : '')
}
