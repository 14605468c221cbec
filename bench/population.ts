import type { Sql } from 'postgres'

const onsets = 'b br c ch d f g gr h j k kr l m n p r s sh st t tr v w z'.split(' ')
const vowels = 'a a a e e e i i o o u ia ei ou'.split(' ')
const endings = ',,,n,r,l,s,son,berg,ski,ov,ez,ini,man,ton,na,ra'.split(',')

/** Seeded, so that every run searches the same names. */
let state = 1
function random(): number {
  state = (state * 48_271) % 2_147_483_647
  return state / 2_147_483_647
}

export const pick = <T>(items: T[]): T => items[Math.floor(random() * items.length)] as T

function word(syllables: number): string {
  const text = Array.from({ length: syllables }, () => pick(onsets) + pick(vowels)).join('') + pick(endings)
  return text.charAt(0).toUpperCase() + text.slice(1)
}

const firstNames = Array.from({ length: 2000 }, () => word(2))
const lastNames = Array.from({ length: 50_000 }, () => word(pick([2, 2, 3])))

/**
 * Fills the tables with `count` users, a fifth of them business, each with a session, and as many
 * customers, half of them linked. Names are skewed as real ones are: a few are very common.
 * A tenth of the records have accents.
 */
export async function populate(sql: Sql, count: number, companies = 1000): Promise<void> {
  const trigramIndexes =
    await sql`select schemaname, indexname, indexdef from pg_indexes where indexdef like '%gin_trgm_ops%'`
  for (const { schemaname, indexname } of trigramIndexes)
    await sql`drop index ${sql(schemaname)}.${sql(indexname)}`

  await sql.begin(async (tx) => {
    await tx`select setseed(0.5)`
    await tx`create temporary table first_name on commit drop as select * from unnest(${firstNames}::text[]) with ordinality as t (name, n)`
    await tx`create temporary table last_name on commit drop as select * from unnest(${lastNames}::text[]) with ordinality as t (name, n)`
    await tx`
      insert into users.users (id, scope, email, full_name, providers)
      select gen_random_uuid(), case when drawn.n % 5 = 0 then 'business' else 'client' end,
        lower(f.name || '.' || l.name) || drawn.n || '@example.com', f.name || ' ' || l.name, '{email}'
      from (
        select n, 1 + floor(random() ^ 2 * ${firstNames.length}::int) as first, 1 + floor(random() ^ 2 * ${lastNames.length}::int) as last
        from generate_series(1, ${count}::int) as n
      ) as drawn
      join first_name f on f.n = drawn.first join last_name l on l.n = drawn.last order by drawn.n`
  })
  await sql`insert into auth_sync.account (id, scope, contact_at) select id, scope, now() from users.users`
  await sql`insert into auth_sync.session (user_id, id, scope, last_seen_at) select id, gen_random_uuid(), scope, now() from users.users`
  await sql`insert into companies.company (id, name) select md5(n::text)::uuid, 'Company ' || n from generate_series(0, 999) as n`
  await sql`
    insert into companies.company_customer (company_id, user_id, name, email, phone, created_at)
    select md5((n % ${companies})::text)::uuid, case when n % 2 = 0 then id end, case when n % 10 = 1 then translate(full_name, 'aeno', 'áéñö') else full_name end,
      case when n % 2 = 0 then email else 'offline' || n || '@example.com' end,
      to_char(2000000000 + n * 7919 % 7999999999, 'FM(000) 000-0000'), now() - n * interval '1 second'
    from (select *, row_number() over () as n from users.users) as numbered`

  for (const { indexdef } of trigramIndexes) await sql.unsafe(indexdef)
  await sql`vacuum analyze`
  await sql`checkpoint`
}
