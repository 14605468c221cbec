import type { Sql } from 'postgres'
import { sleep } from '../../src/time.ts'

export async function installExtensions(sql: Sql): Promise<void> {
  await sql.file(new URL('extensions.sql', import.meta.url)).simple()
}

/** As pg_net's worker does: up to 200 committed requests at once, in no order, and never a second time. */
export async function sendQueuedRequests(sql: Sql): Promise<number> {
  const requests = await sql`
    delete from net.http_request_queue
    where id in (select id from net.http_request_queue order by id limit 200) returning *`
  await Promise.all(
    requests.map(async ({ id, url, headers, body, timeout_milliseconds }) => {
      const signal = AbortSignal.timeout(timeout_milliseconds)
      const response = await fetch(url, { method: 'POST', headers, body, signal }).catch(() => undefined)
      await response?.body?.cancel()
      const error = response ? null : "Couldn't connect to server"
      await sql`insert into net._http_response values (${id}, ${response?.status ?? null}, ${error})`
    }),
  )
  return requests.length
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
