import { execSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, onTestFinished, test, vi } from 'vitest'
import { dataFolder } from '../../dev/postgres.ts'
import { printed, run } from '../support/cli.ts'
import { openDatabase } from '../support/database.ts'

const folder = mkdtempSync(join(tmpdir(), 'auth-sync-dev-'))

afterAll(() => {
  for (const path of [dataFolder(join(folder, 'postgres')), folder])
    rmSync(path, { recursive: true, force: true })
})

async function startDev() {
  const dev = run('dev/main.ts', [], { DEV_FOLDER: folder, PORT: '0' })
  onTestFinished(() => dev.child.kill('SIGKILL'))
  await printed(dev, /Ctrl-C stops everything/)
  return Object.assign(dev, { databaseUrl: /postgres:\/\/\S+/.exec(dev.output)[0] })
}

const companiesAt = (url) => {
  const sql = openDatabase(url)
  return sql`select from companies.company where name = 'Harbour Yoga'`.finally(() => sql.end({ timeout: 0 }))
}

test('npm run dev plays the story, prints curl lines that work, and stops on Ctrl-C', async () => {
  const dev = await startDev()
  const answers = dev.output
    .match(/^curl .*/gm)
    .map((line) => JSON.parse(execSync(line, { encoding: 'utf8' })))
  expect(answers).toMatchObject([
    { globalName: 'Ann Lee' },
    { items: [{ name: 'Ann Lee' }] },
    { code: 'user_deleted' },
  ])

  dev.child.kill('SIGINT')
  expect((await dev.exited).code).toBe(0)
  await expect(companiesAt(dev.databaseUrl)).rejects.toThrow()
})

test('it keeps its data between runs, and even kill -9 leaves no Postgres behind', async () => {
  const dev = await startDev()
  expect(await companiesAt(dev.databaseUrl)).toHaveLength(2)
  dev.child.kill('SIGKILL')
  await vi.waitFor(() => expect(companiesAt(dev.databaseUrl)).rejects.toThrow(/ECONNREFUSED/), 20_000)
})
