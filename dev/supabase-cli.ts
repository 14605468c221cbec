import { execFileSync } from 'node:child_process'
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { ProjectName } from '../src/base/config.ts'

export const projectNames = ['client', 'business', 'superadmin'] as const

// Not in config.toml, where it would fail a fresh clone. The CLI reads .env.local by itself.
const KEY_SETTING = 'SUPABASE_AUTH_SIGNING_KEYS_PATH=./signing_keys.json'

interface Options {
  /** The CLI's mode without Docker. */
  native?: boolean
  clone?: string
}

export interface CliProject {
  /** Runs the Supabase CLI for this project, and gives what it printed. */
  run(...args: string[]): string
  /** Until it has, it signs with the key that all local Supabase projects share. */
  hasOwnKey(): boolean
  makeOwnKey(): void
}

export function cliProject(
  name: ProjectName,
  { native = false, clone = join(import.meta.dirname, '..') }: Options = {},
): CliProject {
  const workdir = name === 'client' ? clone : join(clone, 'supabase', name)
  const keys = join(workdir, 'supabase/signing_keys.json')
  const settings = join(workdir, 'supabase/.env.local')
  const holds = (file: string, text: string) => existsSync(file) && readFileSync(file, 'utf8').includes(text)

  const run = (...args: string[]) =>
    execFileSync('supabase', [...args, '--workdir', workdir], {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'inherit'],
      env: {
        ...process.env,
        DO_NOT_TRACK: '1',
        SUPABASE_NO_UPDATE_NOTIFIER: '1',
        SUPABASE_EXPERIMENTAL_STACK: native ? '1' : '0',
      },
    })

  return {
    run,
    hasOwnKey: () => holds(settings, KEY_SETTING) && holds(keys, '"kid"'),
    makeOwnKey() {
      if (!holds(settings, KEY_SETTING)) appendFileSync(settings, `\n${KEY_SETTING}\n`)
      if (holds(keys, '"kid"')) return
      // The CLI adds to the file that the setting names, and fails if there is none.
      writeFileSync(keys, '[]', { mode: 0o600 })
      run('gen', 'signing-key', '--append')
    },
  }
}
