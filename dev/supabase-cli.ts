import { execFileSync } from 'node:child_process'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { ProjectName } from '../src/base/config.ts'

export const projectNames = ['business', 'client', 'superadmin'] as const

const workdir = (project: ProjectName) => join(import.meta.dirname, '../supabase', project)

/** Runs the Supabase CLI for one of the projects under supabase/, and gives what it printed. */
export function supabase(project: ProjectName, ...args: string[]): string {
  return execFileSync('supabase', [...args, '--workdir', workdir(project)], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, DO_NOT_TRACK: '1', SUPABASE_NO_UPDATE_NOTIFIER: '1' },
  })
}

export function ensureSigningKey(project: ProjectName): void {
  const file = join(workdir(project), 'supabase/signing_keys.json')
  if (existsSync(file)) return
  // The CLI adds to the file that the config names, and fails if there is none.
  writeFileSync(file, '[]', { mode: 0o600 })
  supabase(project, 'gen', 'signing-key', '--append')
}
