import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { afterAll, beforeAll } from 'vitest'

/** `embed` is the script that writes the modules which git does not hold. */
export const FORMAT_1 = { name: 'format 1', commit: '2e722f0', embed: 'scripts/bundle-console.ts' }
export const FORMAT_2 = { name: 'format 2', commit: '3fa7416', embed: 'scripts/embed.ts' }
export const FORMAT_3 = { name: 'format 3', commit: 'f9d278e', embed: 'scripts/embed.ts' }
export const FORMAT_4 = { name: 'format 4', commit: 'a5541c1', embed: 'scripts/embed.ts' }

const filesIn = (folder) => ({
  cli: join(folder, 'src/cli.ts'),
  installSql: join(folder, 'supabase/sql/install.sql'),
})

export const current = filesIn('.')

/**
 * A release's source from the git history, for the tests of one suite. It runs on today's node_modules, which have
 * chardet only for that.
 */
export function useRelease({ name, commit, embed }) {
  const folder = join(tmpdir(), `auth-sync-release-${crypto.randomUUID()}`)
  beforeAll(() => {
    if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`]).status !== 0)
      throw new Error(
        `The upgrade tests need commit ${commit} (${name}) from the git history. In a shallow clone, run: git fetch --unshallow`,
      )
    mkdirSync(folder)
    execFileSync('git', ['archive', '--output', join(folder, 'release.tar'), commit])
    execFileSync('tar', ['-xf', 'release.tar'], { cwd: folder })
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'))
    execFileSync(process.execPath, [embed], { cwd: folder })
  })
  afterAll(() => rmSync(folder, { recursive: true, force: true }))
  return filesIn(folder)
}
