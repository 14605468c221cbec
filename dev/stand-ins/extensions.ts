import type { Sql } from 'postgres'
import { sleep } from '../../src/base/time.ts'

export async function installExtensions(sql: Sql): Promise<void> {
  await sql.file(new URL('extensions.sql', import.meta.url)).simple()
}

/** As pg_net does: follows redirects, and reports the last status with the first answer's headers. */
async function post(url: string, init: RequestInit) {
  const first = await fetch(url, { ...init, method: 'POST', redirect: 'manual' })
  await first.body?.cancel()
  const headers = Object.fromEntries(first.headers)
  if (!headers.location || first.status < 300 || first.status > 399) return { status: first.status, headers }

  const again = first.status >= 307 ? { ...init, method: 'POST' } : { signal: init.signal }
  const last = await fetch(new URL(headers.location, url), again)
  await last.body?.cancel()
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
    await Promise.all(
      requests.map(async ({ id, url, headers, body, timeout_milliseconds }) => {
        const signal = AbortSignal.timeout(timeout_milliseconds)
        const answer = await post(url, { headers, body, signal }).catch(() => undefined)
        await tx`
          insert into net._http_response (id, status_code, headers, error_msg)
          values (${id}, ${answer?.status ?? null}, ${answer ? tx.json(answer.headers) : null},
            ${answer ? null : "Couldn't connect to server"})`
      }),
    )
    return requests.length
  })
}

/** Runs every pg_cron job once, whatever its schedule. */
export async function runCronJobs(sql: Sql): Promise<void> {
  for (const job of await sql`select command from cron.job`) await sql.unsafe(job.command)
}

/** Keeps both going, the jobs once a second, until the returned function is called. */
export function startWorkers(sql: Sql): () => Promise<void> {
  let running = true
  const done = (async () => {
    for (let tick = 0; running; tick++) {
      if (tick % 20 === 0) await runCronJobs(sql).catch(console.error)
      await sendQueuedRequests(sql).catch(console.error)
      await sleep(50)
    }
  })()
  return () => {
    running = false
    return done
  }
}
