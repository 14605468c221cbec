import { cpSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { run } from '../support/cli.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { samples } from '../support/samples.ts'
import { FORMAT_2, useRelease } from '../upgrade/releases.ts'
import { createApp, tarball } from './install.ts'

// A team adopts its database with the previous release, follows the steps, and upgrades to this package.

const previous = useRelease(FORMAT_2)
const EXISTING = resolve('test/fixtures/existing-schema.sql')
const sample = (wanted) => samples.find(({ name }) => name === wanted).text
let app = ''
beforeAll(() => {
  app = createApp(tarball, 'drizzle-kit@0.31.11')
})

async function createTeam() {
  const folder = mkdtempSync(join(app, 'team-'))
  const env = { DATABASE_URL: await createDatabase() }
  const sql = openDatabase(env.DATABASE_URL)
  onTestFinished(() => sql.end())
  const write = (name, text) => writeFileSync(join(folder, name), text)
  const edit = (name, from, to) => write(name, readFileSync(join(folder, name), 'utf8').replace(from, to))
  async function succeed(script, args, settings = env) {
    const { child, exited } = run(script, args, settings, folder)
    // A question gets no answer.
    child.stdin.end()
    const { code, output } = await exited
    expect(code, output).toBe(0)
    expect(output).not.toMatch(/error/i)
    return output
  }

  cpSync('test/fixtures/existing-schema.ts', join(folder, 'tables.ts'))
  write('schema.ts', '')
  // The team's config from before the steps.
  write(
    'drizzle.config.ts',
    sample('drizzle.config.ts').replace("['public']", "['public', 'users', 'companies']"),
  )
  return {
    folder,
    sql,
    write,
    edit,
    kit: (command, settings) => succeed(join(app, 'node_modules/drizzle-kit/bin.cjs'), [command], settings),
    authSync: (args, settings) => succeed(join(app, 'node_modules/.bin/auth-sync'), args, settings),
    async adopt() {
      await sql`insert into users.users (id, email) values (gen_random_uuid(), 'ann@example.com')`
      await succeed(previous.cli, ['adopt'])
    },
    /** By oid, so that whatever is dropped and made again shows too. */
    async objects() {
      const rows = await sql`
        select concat_ws(' ', oid, oid::regclass) as object from pg_class where oid > 16383
        union all select concat_ws(' ', attrelid::regclass, attname, atttypid, attnotnull, atthasdef) from pg_attribute where attrelid > 16383
        union all select concat_ws(' ', oid, conname) from pg_constraint where oid > 16383
        union all select concat_ws(' ', oid, enumlabel) from pg_enum
        union all select email from users.users`
      return rows.map(({ object }) => object)
    },
  }
}

/** An upgrade drops or replaces these indexes of our own. */
const OURS = /company_customer_(waiting|name|phone|user)_idx/
const lost = (before, after) => before.filter((object) => !after.includes(object) && !OURS.test(object))
const ADDED = 'select text, nickname from note, users.users'

test('with generate, a team adds a table and a column and upgrades, and nothing is dropped', async () => {
  const { folder, sql, write, edit, kit, authSync, adopt, objects } = await createTeam()
  await kit('generate')
  const [first] = readdirSync(join(folder, 'drizzle'))
  cpSync(EXISTING, join(folder, 'drizzle', first))
  await kit('migrate')
  await adopt()
  const adopted = await objects()

  write('schema.ts', sample('schema.ts'))
  edit('tables.ts', "scope: text('scope'),", "$& nickname: text('nickname'),")
  await kit('generate')
  await kit('migrate')
  await sql.unsafe(ADDED)
  expect(await authSync(['migrate'])).toMatch(/^Applied/)
  expect(await kit('generate')).toContain('No schema changes')
  expect(lost(adopted, await objects())).toEqual([])

  // A new database, as in CI: the team's migrations, and then adopt.
  const fresh = { DATABASE_URL: await createDatabase() }
  await kit('migrate', fresh)
  expect(await authSync(['adopt'], fresh)).toContain('With generate: keep your own definitions')
}, 180_000)

test('with push, a team adds a table and a column and upgrades, and nothing is dropped', async () => {
  const { sql, write, edit, kit, authSync, adopt, objects } = await createTeam()
  await sql.file(EXISTING).simple()
  const [filter] = /schemaFilter: \[.*?\]/.exec(await authSync(['adopt', '--dry-run']))
  expect(sample('drizzle.config.ts')).toContain(filter)
  await adopt()
  const adopted = await objects()

  edit('drizzle.config.ts', /schemaFilter: \[.*?\]/, filter)
  edit('tables.ts', 'export const memberRole', 'const memberRole')
  write('schema.ts', sample('schema.ts'))
  await sql.unsafe(/^alter table .+/m.exec(readFileSync('docs/adopt.md', 'utf8'))[0])
  await kit('push')
  await sql.unsafe(ADDED)
  expect(lost(adopted, await objects())).toEqual([])

  expect(await authSync(['migrate'])).toMatch(/^Applied/)
  const upgraded = await objects()
  expect(await kit('push')).toContain('No changes detected')
  expect(lost([...adopted, ...upgraded], await objects())).toEqual([])
}, 180_000)
