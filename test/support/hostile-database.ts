import { createDatabase, openDatabase } from './database.ts'

/** An empty database whose every default differs from Postgres's own. */
export async function createHostileDatabase(isolation = 'serializable', searchPath = "''") {
  const url = await createDatabase()
  const sql = openDatabase(url)
  const defaults = [
    `default_transaction_isolation = '${isolation}'`,
    "datestyle = 'SQL, DMY'",
    'intervalstyle = sql_standard',
    "timezone = 'Pacific/Chatham'",
    `search_path = ${searchPath}`,
    'extra_float_digits = -3',
    'standard_conforming_strings = off',
  ]
  await sql
    .unsafe(
      "create schema decoy; create function decoy.now() returns timestamptz return '2000-01-01Z'::timestamptz",
    )
    .simple()
  for (const setting of defaults)
    await sql.unsafe(`alter database ${new URL(url).pathname.slice(1)} set ${setting}`)
  await sql.end()
  return url
}
