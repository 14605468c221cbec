import http from 'node:http'
import https from 'node:https'
import type { Sql } from 'postgres'
import { SECOND, sleep } from '../../src/base/time.ts'

export async function installExtensions(sql: Sql): Promise<void> {
  await sql.file(new URL('extensions.sql', import.meta.url)).simple()
}

type Answer = { status: number; headers: http.IncomingHttpHeaders }

/** Not `fetch`, which is slower for the thousands of requests of a backlog. */
function send(url: URL, options: http.RequestOptions, body?: Buffer): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, options, (response) => {
      resolve({ status: response.statusCode ?? 0, headers: response.resume().headers })
    })
    request.on('error', reject).end(body)
  })
}

/**
 * As pg_net does: follows redirects, and reports the last status with the first answer's headers. The
 * request's timeout ends a loop of redirects.
 */
async function follow(url: string | URL, options: http.RequestOptions, body?: Buffer): Promise<Answer> {
  const { status, headers } = await send(new URL(url), options, body)
  if (!headers.location || status < 300 || status > 399) return { status, headers }

  const next = new URL(headers.location, url)
  const last = await (status >= 307 ? follow(next, options, body) : follow(next, { signal: options.signal }))
  return { status: last.status, headers }
}

/**
 * As pg_net's worker does: up to 200 committed requests at once, in no order, and never a second time.
 * A request stays visible in the queue until the answers of its whole batch are committed.
 */
export function sendQueuedRequests(sql: Sql): Promise<number> {
  return sql.begin(async (tx) => {
    const requests = await tx`
      delete from net.http_request_queue
      where id = any (array(select id from net.http_request_queue order by id limit 200)) returning *`
    const responses = await Promise.all(
      requests.map(({ id, url, headers, body, timeout_milliseconds }) =>
        follow(
          url,
          { method: 'POST', headers, signal: AbortSignal.timeout(timeout_milliseconds) },
          body,
        ).then(
          ({ status, headers }) => ({ id, status_code: status, headers }),
          () => ({ id, error_msg: "Couldn't connect to server" }),
        ),
      ),
    )
    await tx`
      insert into net._http_response (id, status_code, headers, error_msg)
      select id, status_code, headers, error_msg from jsonb_populate_recordset(null::net._http_response, ${tx.json(responses)})`
    return requests.length
  })
}

/** Runs every pg_cron job once, whatever its schedule. */
export async function runCronJobs(sql: Sql): Promise<void> {
  for (const job of await sql`select command from cron.job`) await sql.unsafe(job.command)
}

/** Runs the jobs once a second, and sends requests once they are committed, until the returned function is called. */
export async function startWorkers(sql: Sql): Promise<() => Promise<void>> {
  let running = true
  let wake = new AbortController()
  const listening = await sql.listen('net_wake', () => wake.abort())
  const done = (async () => {
    for (let jobsDueAt = 0; running; wake = new AbortController()) {
      if (Date.now() >= jobsDueAt) {
        jobsDueAt = Date.now() + SECOND
        await runCronJobs(sql).catch(console.error)
      }
      const sent = await sendQueuedRequests(sql).catch(console.error)
      if (!sent) await sleep(jobsDueAt - Date.now(), wake.signal)
    }
  })()
  return async () => {
    running = false
    wake.abort()
    await Promise.all([done, listening.unlisten()])
  }
}
