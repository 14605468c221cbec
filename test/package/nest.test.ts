import { execFileSync, spawnSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { run } from '../support/cli.ts'
import { createDatabase } from '../support/database.ts'
import { samples } from '../support/samples.ts'
import { newFolder, npm, tarball } from './install.ts'

// The NestJS recipe, in a CommonJS project.

const folder = newFolder()
const recipe = /^## NestJS[\s\S]*?^## /m.exec(readFileSync('docs/recipes.md', 'utf8'))[0]
const [tsconfig, manifest] = recipe.match(/(?<=^```json\n)[\s\S]*?(?=^```)/gm)
const bin = (name) => join(folder, 'node_modules/.bin', name)

beforeAll(() => {
  writeFileSync(join(folder, 'package.json'), manifest)
  writeFileSync(join(folder, 'tsconfig.json'), tsconfig)
  for (const { name, text } of samples.filter(({ name }) => name.startsWith('auth.guard.')))
    writeFileSync(join(folder, name), text)
  const nest = ['common', 'core', 'platform-express', 'testing'].map((name) => `@nestjs/${name}@11`)
  npm(
    folder,
    'install',
    tarball,
    ...nest,
    'jest@30',
    'ts-jest@29',
    'typescript@5.9',
    '@types/jest@30',
    '@types/node@24',
  )
})

test('it compiles to CommonJS that Node can load, but not with node16 resolution', () => {
  const tsc = (...args) =>
    spawnSync(process.execPath, [bin('tsc'), ...args], { cwd: folder, encoding: 'utf8' }).stdout
  expect(tsc('--outDir', 'dist')).toBe('')
  const script = "typeof require('./dist/auth.guard.js').AuthGuard"
  expect(readFileSync(join(folder, 'dist/auth.guard.js'), 'utf8')).toContain('require("supabase-auth-sync')
  expect(execFileSync(process.execPath, ['-p', script], { cwd: folder, encoding: 'utf8' })).toBe('function\n')
  expect(tsc('--noEmit', '--module', 'node16')).toContain('TS1479')
}, 180_000)

test("its spec passes in Jest with the recipe's flag, and cannot load the package without", async () => {
  const env = { DATABASE_URL: await createDatabase() }
  const jest = (more) => run(bin('jest'), [], { ...env, ...more }, folder).exited
  const [, NODE_OPTIONS] = /^NODE_OPTIONS=(\S+) jest$/.exec(JSON.parse(manifest).scripts.test)
  expect(await jest({ NODE_OPTIONS })).toEqual({ code: 0, output: expect.stringContaining('1 passed') })
  expect(await jest()).toEqual({ code: 1, output: expect.stringContaining('Must use import') })
}, 180_000)
