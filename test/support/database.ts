import postgres from 'postgres'
import { inject } from 'vitest'

/** Each makes a database and gives its URL. */
export const createDatabase = () => copyDatabase('template1')
export const createMigratedDatabase = () => copyDatabase('migrated')

const made = []
const server = postgres(inject('postgresUrl'), { max: 1, idle_timeout: 5 })

async function copyDatabase(template) {
  const name = `test_${crypto.randomUUID().replaceAll('-', '')}`
  await server`create database ${server(name)} template ${server(template)} strategy file_copy`
  made.push(name)
  return Object.assign(new URL(inject('postgresUrl')), { pathname: name }).href
}

export async function dropDatabases() {
  for (const name of made.splice(0)) await server`drop database ${server(name)} with (force)`
}

export function openDatabase(url) {
  return postgres(url, { max: 4, onnotice: () => {} })
}

/**
 * Every row of our tables as one text, for showing that something is nowhere, or that nothing changed.
 * The times of the last webhook and refusals are left out: any request may move them.
 */
export async function dump(sql) {
  const tables = await sql`
    select format('%I.%I', schemaname, tablename) as name from pg_tables
    where schemaname in ('users', 'companies', 'auth_sync') and tablename not in ('webhook_arrival', 'refusal') order by 1`
  const selects = tables.map(({ name }) => `select '${name} ' || t::text as row from ${name} t`)
  const rows = await sql.unsafe(`${selects.join(' union all ')} order by 1`)
  return rows.map(({ row }) => `${row}\n`).join('')
}
