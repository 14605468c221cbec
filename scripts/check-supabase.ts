import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import postgres from 'postgres'
import { startPostgres } from '../dev/postgres.ts'
import { installExtensions } from '../dev/stand-ins/extensions.ts'
import { ensureSigningKey, projectNames, supabase } from '../dev/supabase-cli.ts'

// All that the Supabase CLI can check without Docker: the configs, and the migration on a real Postgres.

const read = (path: string) => readFileSync(new URL(`../${path}`, import.meta.url), 'utf8')

/** Migrations are links: the newest to install.sql, and each released one to a copy that never changes. */
function checkLinks(name: string): void {
  const folder = `supabase/${name}/supabase/migrations`
  const files = readdirSync(new URL(`../${folder}`, import.meta.url)).sort()
  const migrations = files.map((file) => read(`${folder}/${file}`))
  assert.equal(migrations[0], read('test/fixtures/format-1/outbox.sql'), 'A released migration has changed')
  assert.equal(migrations.at(-1), read('supabase/sql/install.sql'), 'The newest migration is not install.sql')
}

const server = await startPostgres()
try {
  for (const name of projectNames) {
    ensureSigningKey(name)
    console.log(`${name}: ${supabase(name, 'config', 'validate').trim()}`)
    if (name === 'superadmin') continue
    checkLinks(name)

    const url = await server.database(name)
    const sql = postgres(url, { max: 1, onnotice: () => {} })
    await installExtensions(sql)
    await sql`create schema auth; create table auth.users (id uuid); create table auth.sessions (id uuid)`.simple()
    supabase(name, 'migration', 'up', '--yes', `--remote=${url}?sslmode=disable`)
    const triggers = await sql`select from pg_trigger where tgname like 'auth\\_sync\\_%'`.finally(() =>
      sql.end(),
    )
    assert.equal(triggers.length, 2, 'The migration did not install both triggers')
    console.log(`${name}: the migrations apply`)
  }
} finally {
  await server.stop()
}
