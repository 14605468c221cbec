import assert from 'node:assert/strict'
import postgres from 'postgres'
import { startPostgres } from '../dev/postgres.ts'
import { installExtensions } from '../dev/stand-ins/extensions.ts'
import { ensureSigningKey, projectNames, supabase } from '../dev/supabase-cli.ts'

// All that the Supabase CLI can check without Docker: the configs, and the migration on a real Postgres.

const server = await startPostgres()
try {
  for (const name of projectNames) {
    ensureSigningKey(name)
    console.log(`${name}: ${supabase(name, 'config', 'validate').trim()}`)
    if (name === 'superadmin') continue

    const url = await server.database(name)
    const sql = postgres(url, { max: 1, onnotice: () => {} })
    await installExtensions(sql)
    await sql`create schema auth; create table auth.users (id uuid); create table auth.sessions (id uuid)`.simple()
    supabase(name, 'migration', 'up', '--yes', `--remote=${url}?sslmode=disable`)
    const triggers = await sql`select from pg_trigger where tgname like 'auth\\_sync\\_%'`.finally(() =>
      sql.end(),
    )
    assert.equal(triggers.length, 2, 'The migration did not install both triggers')
    console.log(`${name}: the migration applies`)
  }
} finally {
  await server.stop()
}
