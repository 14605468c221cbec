import { expect, onTestFinished, test, vi } from 'vitest'
import { startDelayingProxy } from './delaying-proxy.ts'

/** What Postgres sends and reads for an import of ten rows, half of them changes, into a company of `size`. */
async function costOfTenRows(w, size) {
  const company = await w.company()
  const sql = await w.sql.reserve()
  onTestFinished(sql.release)
  await sql`
    insert into companies.company_customer (company_id, name, email, phone)
    select ${company.id}, 'Person ' || n, n || '@' || ${size} || '.example', '555 ' || n from generate_series(1, ${size}::int) n`
  const counters = async () => {
    await sql`select pg_stat_force_next_flush()`
    const [row] = await sql`
      select (seq_tup_read + idx_tup_fetch)::int as read, n_tup_upd::int as changed
      from pg_stat_user_tables where relname = 'company_customer'`
    return row
  }

  const proxy = await startDelayingProxy(w.env.DATABASE_URL, 0)
  onTestFinished(proxy.close)
  const owner = (await w.another({ DATABASE_URL: proxy.url })).as('business', company.owner.token)
  const rows = [1, 2, 3, 4, 5].flatMap((n) => [`Person ${n} Lee,${n}@${size}.example,`, `New ${n},,777 ${n}`])
  await owner.get('/me')
  const [before, answered] = [await counters(), proxy.bytesAnswered]
  const { body } = await owner.post(
    `${company.path}/customers/import`,
    ['name,email,phone', ...rows].join('\n'),
  )
  expect(body).toMatchObject({ created: 5, updated: 5 })

  // A connection reports its counts when it ends.
  const bytes = proxy.bytesAnswered - answered
  proxy.close()
  await vi.waitFor(async () => expect((await counters()).changed).toBe(before.changed + 5), 20_000)
  return { bytes, read: (await counters()).read - before.read }
}

export function importCostFollowsTheFile(w) {
  test('ten rows cost in a large company what they do in a small one', async () => {
    const [small, large] = [await costOfTenRows(w, 5), await costOfTenRows(w, 10_000)]
    expect(large.bytes).toBeLessThan(small.bytes * 2)
    expect(large.read).toBeLessThan(100)
  }, 60_000)
}
