import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { decodeProtectedHeader } from 'jose'
import postgres from 'postgres'
import { startPostgres } from '../dev/postgres.ts'
import { installExtensions } from '../dev/stand-ins/extensions.ts'
import { type CliProject, cliProject, projectNames } from '../dev/supabase-cli.ts'

// All that the Supabase CLI can check without starting a stack: the configs, the keys, and the SQL on a real Postgres.

const root = join(import.meta.dirname, '..')
const read = (path: string) => readFileSync(join(root, path), 'utf8')
const released = read('test/fixtures/format-1/outbox.sql')
assert.equal(
  read('supabase/migrations/20261219000000_auth_sync.sql'),
  released,
  'A released migration has changed',
)

// Only what git tracks, as in a fresh clone.
const clone = mkdtempSync(join(tmpdir(), 'auth-sync-clone-'))
const tracked = execFileSync('git', ['ls-files', 'supabase'], { cwd: root, encoding: 'utf8' })
for (const file of tracked.trim().split('\n'))
  cpSync(join(root, file), join(clone, file), { verbatimSymlinks: true })

const keyOf = (project: CliProject) =>
  decodeProtectedHeader(project.run('gen', 'bearer-jwt', '--role', 'anon').trim()).kid

const server = await startPostgres()

/** Our functions and triggers in a new database, once `install` has run on it. */
async function installed(
  database: string,
  install: (url: string, sql: postgres.Sql) => unknown,
): Promise<string[]> {
  const url = await server.database(database)
  const sql = postgres(url, { max: 1, onnotice: () => {} })
  try {
    await installExtensions(sql)
    await sql`create schema auth; create table auth.users (id uuid); create table auth.sessions (id uuid)`.simple()
    await install(`${url}?sslmode=disable`, sql)
    const rows = await sql`
      select pg_get_functiondef(oid) as definition from pg_proc where pronamespace = 'auth_sync_outbox'::regnamespace
      union select pg_get_triggerdef(oid) from pg_trigger where tgname like 'auth\\_sync\\_%' order by 1`
    return rows.map((row) => row.definition)
  } finally {
    await sql.end()
  }
}

try {
  const today = await installed('today', (_, sql) => sql.unsafe(read('supabase/sql/install.sql')))
  const ownKeys = new Set<string | undefined>()
  for (const name of projectNames) {
    const project = cliProject(name, { clone })
    console.log(`${name}: ${project.run('config', 'validate').trim()}`)

    const sharedKey = keyOf(project)
    project.makeOwnKey()
    const ownKey = keyOf(project)
    assert(project.hasOwnKey() && ownKey !== sharedKey && !ownKeys.has(ownKey), 'It has no key of its own')
    ownKeys.add(ownKey)
    console.log(`${name}: signs without a key file, and then with its own key`)
    if (name === 'superadmin') continue

    const push = (url: string, ...flags: string[]) =>
      project.run('db', 'push', '--yes', `--remote=${url}`, ...flags)
    assert.deepEqual(await installed(name, (url) => push(url, '--include-seed')), today)
    const remote = `--remote=${await server.database(name)}?sslmode=disable`
    assert.doesNotMatch(project.run('db', 'advisors', remote), /auth_sync/, 'The advisors found something')
    const upgraded = await installed(`${name}_released`, (url) => {
      push(url)
      project.run('migration', 'up', '--yes', `--remote=${url}`)
      push(url, '--include-seed')
    })
    assert.deepEqual(upgraded, today)
    console.log(`${name}: a new database and a released one both end with install.sql`)
  }
} finally {
  await server.stop()
  rmSync(clone, { recursive: true, force: true })
}
