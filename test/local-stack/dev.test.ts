import { execSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseEnv } from 'node:util'
import { createClient } from '@supabase/supabase-js'
import { afterAll, beforeAll, expect, inject, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { dataFolder } from '../../dev/postgres.ts'
import { bundle } from '../support/bundle.ts'
import { printed, run } from '../support/cli.ts'
import { createDatabase, openDatabase } from '../support/database.ts'

const folder = mkdtempSync(join(tmpdir(), 'auth-sync-dev-'))
const envFile = join(folder, 'app.env')

const bundled = join(inject('scratchFolder'), 'dev.mjs')

beforeAll(() => bundle('dev/main.ts', bundled))
afterAll(() => {
  for (const path of [dataFolder(join(folder, 'postgres')), folder])
    rmSync(path, { recursive: true, force: true })
})

async function startDev(env, script = bundled) {
  const dev = run(script, [], { DEV_FOLDER: folder, ...env })
  onTestFinished(() => dev.child.kill('SIGKILL'))
  await printed(dev, /Ctrl-C stops everything/)
  return Object.assign(dev, { databaseUrl: /postgres:\/\/\S+/.exec(dev.output)[0] })
}

const companiesAt = (url) => {
  const sql = openDatabase(url)
  return sql`select from companies.company where name = 'Harbour Yoga'`.finally(() => sql.end({ timeout: 0 }))
}

test('npm run dev plays the story, prints curl lines that work, and stops on Ctrl-C', async () => {
  const dev = await startDev({}, 'dev/main.ts')
  const answers = dev.output
    .match(/^curl .*/gm)
    .map((line) => JSON.parse(execSync(line, { encoding: 'utf8' })))
  expect(answers).toMatchObject([
    { scope: 'business' },
    { items: [{ name: 'Ann Lee', userId: null }] },
    { code: 'user_deleted' },
  ])

  const [firstAddress] = /http:\/\/\S+/.exec(dev.output)
  expect(await (await fetch(firstAddress)).text()).toContain('Business panel')
  expect(await (await fetch(new URL('/client/main.js', firstAddress))).text()).toContain('sb_publishable_')

  dev.child.kill('SIGINT')
  expect((await dev.exited).code).toBe(0)
  await expect(companiesAt(dev.databaseUrl)).rejects.toThrow()
})

test('an app with only the env file serves a guarded route, and goes on after a restart of the stack', async () => {
  const settings = readFileSync(envFile, 'utf8')
  const env = parseEnv(settings)
  const first = await startDev()
  const app = run(fileURLToPath(new URL('own-app.ts', import.meta.url)), [], env)
  onTestFinished(() => app.child.kill('SIGKILL'))
  await printed(app, /ready/)

  const { auth } = createClient(env.CLIENT_SUPABASE_URL, env.CLIENT_SUPABASE_PUBLISHABLE_KEY, {
    auth: { autoRefreshToken: false },
  })
  const { data } = await auth.signInWithPassword({
    email: 'bruno.lindqvist@example.com',
    password: 'local-password',
  })
  const url = `http://${env.HOST}:${env.PORT}/hello`
  const hello = async () =>
    (await fetch(url, { headers: { Authorization: `Bearer ${data.session.access_token}` } })).json()
  expect((await fetch(url)).status).toBe(401)
  expect(await hello()).toEqual({ hello: 'bruno.lindqvist@example.com' })

  first.child.kill('SIGINT')
  await first.exited
  const second = await startDev()
  expect(await hello()).toEqual({ hello: 'bruno.lindqvist@example.com' })
  expect(/Console.*/s.exec(second.output)[0]).toBe(/Console.*/s.exec(first.output)[0])
  expect(readFileSync(envFile, 'utf8')).toBe(settings)
  expect(statSync(envFile).mode & 0o077).toBe(0)
  second.child.kill('SIGINT')
  await second.exited
})

test("DEV_APP_URL sends the webhooks to an app with its own database, and the inbox's links lead back to it", async () => {
  const env = { ...parseEnv(readFileSync(envFile, 'utf8')), DATABASE_URL: await createDatabase() }
  const dev = await startDev({ DEV_APP_URL: `http://${env.HOST}:${env.PORT}/` })
  const { auth } = createClient(env.CLIENT_SUPABASE_URL, env.CLIENT_SUPABASE_PUBLISHABLE_KEY)
  const email = 'own.app@example.com'
  const emailRedirectTo = 'http://localhost:5173/welcome'
  await auth.signUp({ email, password: 'local-password', options: { emailRedirectTo } })
  await printed(dev, /webhooks\/client get no answer/)

  const app = run(fileURLToPath(new URL('own-app.ts', import.meta.url)), [], env)
  onTestFinished(() => app.child.kill('SIGKILL'))
  await printed(app, /ready/)
  const [{ link }] = await (
    await fetch(`${/Inbox +(\S+)\/inbox/.exec(dev.output)[1]}/api/mail?to=${email}`)
  ).json()
  const confirmed = await fetch(link, { redirect: 'manual' })
  expect(confirmed.headers.get('location')).toContain(`${emailRedirectTo}#access_token=`)

  const sql = openDatabase(env.DATABASE_URL)
  onTestFinished(() => sql.end())
  await expect
    .poll(() => sql`select from users.users where email = ${email} and email_confirmed_at is not null`, {
      timeout: 40_000,
    })
    .toHaveLength(1)
  dev.child.kill('SIGINT')
  expect((await dev.exited).code).toBe(0)
})

test.each(['localhost:3001', 'http://127.0.0.1:3001/webhooks/client'])(
  'DEV_APP_URL=%s is refused, with an example',
  async (DEV_APP_URL) => {
    const { code, output } = await run(bundled, [], { DEV_FOLDER: folder, DEV_APP_URL }).exited
    expect([code, output]).toEqual([1, expect.stringMatching(/^DEV_APP_URL must be .* such as http/m)])
  },
)

test('a port that is taken or wrong stops it, with the way out', async () => {
  const file = join(folder, 'ports.json')
  const kept = readFileSync(file, 'utf8')
  const holder = await listen(() => new Response())
  onTestFinished(async () => {
    writeFileSync(file, kept)
    await holder.close()
  })
  const refusal = async (ports, env) => {
    writeFileSync(file, JSON.stringify({ ...JSON.parse(kept), ...ports }))
    const { code, output } = await run(bundled, [], { DEV_FOLDER: folder, ...env }).exited
    expect(code).toBe(1)
    return output.trim().split('\n').at(-1)
  }

  expect(await refusal({ postgres: holder.port })).toBe(
    `Port ${holder.port} (postgres) is taken, perhaps by another \`npm run dev\`. Free it, or change it in ${file}.`,
  )
  expect(await refusal({}, { PORT: holder.port })).toBe(`Port ${holder.port}, which PORT names, is taken.`)
  expect(await refusal({ client: 'any' })).toMatch(/must give a port for each/)
})

test('it keeps its data between runs, and even kill -9 leaves no Postgres behind', async () => {
  // As a clone that is older than the demo has it.
  const file = join(folder, 'ports.json')
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), demo: undefined }))
  const dev = await startDev()
  expect(await companiesAt(dev.databaseUrl)).toHaveLength(4)
  dev.child.kill('SIGKILL')
  await vi.waitFor(() => expect(companiesAt(dev.databaseUrl)).rejects.toThrow(/ECONNREFUSED/), 20_000)
})
