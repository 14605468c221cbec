import { Agent, request } from 'node:http'
import { sleep } from '../../src/base/time.ts'
import { FOR_LONG } from './dates.ts'
import { webhooksOf } from './http.ts'

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)))

/** Lighter than `fetch`, which would take more of the machine than the service does. */
function send(url, { method, headers, body }, agent) {
  return new Promise((resolve) => {
    request(url, { method, headers, agent, timeout: 60_000 }, (response) =>
      response
        .resume()
        .on('end', () =>
          resolve({ status: response.statusCode, retryAfter: response.headers['retry-after'] }),
        ),
    )
      .on('timeout', () => resolve({ status: 'no answer' }))
      .on('error', ({ code }) => resolve({ status: code }))
      .end(body)
  })
}

/**
 * A crowd signs in for the first time, all at once, on connections that are open already, as a proxy's are. Whoever is refused comes back as
 * `Retry-After` says, for at most `seconds`. Meanwhile known users, bans, deletions and the health check go on.
 */
export async function launchDay(url, project, { crowd, seconds, before = async () => {} }) {
  const [newcomers, regulars] = [
    new Agent({ keepAlive: true, maxFreeSockets: crowd }),
    new Agent({ keepAlive: true }),
  ]
  const me = (token, agent = regulars) =>
    send(`${url}/api/client/me`, { headers: { Authorization: `Bearer ${token}` } }, agent)
  const hooks = webhooksOf(project, url, Date.now, (address, call) => send(address, call, regulars))
  const iat = Math.floor(Date.now() / 1000) - 3000
  async function signedIn() {
    const user = project.addUser()
    const claims = { session_id: crypto.randomUUID(), iat, amr: [{ method: 'password', timestamp: iat }] }
    const token = await project.token(user, claims)
    await me(token)
    return { user, claims, token }
  }
  const [known, refreshing, ...spare] = await times(102, signedIn)
  const next = (() => {
    let count = 0
    return (half) => spare[half * 50 + (count++ % 50)].user
  })()
  const probes = {
    'known token': () => me(known.token),
    'refreshed token': async () =>
      me(await project.token(refreshing.user, { ...refreshing.claims, iat: ++refreshing.claims.iat })),
    ban: () => hooks.updated(Object.assign(next(0), { banned_until: FOR_LONG })),
    deletion() {
      const user = next(1)
      project.users.delete(user.id)
      return hooks.deleted(user)
    },
    '/readyz': () => send(`${url}/readyz`, {}, regulars),
  }
  const tokens = await times(crowd, () => project.token(project.addUser()))
  await times(crowd, () => send(`${url}/healthz`, {}, newcomers))
  await before()

  const startedAt = performance.now()
  const isOver = () => performance.now() > startedAt + seconds * 1000
  const result = { admitted: 0, seconds: 0, refusals: [], others: {} }
  let isDone = false
  const probing = Object.entries(probes).map(async ([name, probe]) => {
    const answers = []
    result.others[name] = answers
    while (!isDone && !isOver()) {
      const at = performance.now()
      answers.push({ ...(await probe()), millis: performance.now() - at })
      await sleep(100)
    }
  })
  const over = new AbortController()
  const signingIn = times(crowd, async (n) => {
    while (!isOver()) {
      const reply = await me(tokens[n], newcomers)
      if (isOver()) return
      if (reply.status === 200) return void result.admitted++
      result.refusals.push(reply)
      await sleep(1000 * (reply.retryAfter ?? 1))
    }
  })
  await Promise.race([signingIn, sleep(seconds * 1000, over.signal)])
  result.seconds = (performance.now() - startedAt) / 1000
  isDone = true
  over.abort()
  await Promise.all(probing)
  for (const agent of [newcomers, regulars]) agent.destroy()
  return result
}

/** Lets a process run for 20 ms in every 100, as a container's limit of 0.2 cores does. */
export function throttle(signal: (name: string) => void): () => void {
  let pause: NodeJS.Timeout | undefined
  const period = setInterval(() => {
    signal('SIGCONT')
    pause = setTimeout(() => signal('SIGSTOP'), 20)
  }, 100)
  return () => {
    clearInterval(period)
    clearTimeout(pause)
    signal('SIGCONT')
  }
}
