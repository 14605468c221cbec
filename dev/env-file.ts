import { writeFileSync } from 'node:fs'

/** Writes settings that both `node --env-file` and a shell can read. */
export function writeEnvFile(path: string, env: Record<string, string>): void {
  const lines = Object.entries(env).map(([name, value]) => `${name}='${value}'\n`)
  writeFileSync(path, lines.join(''), { mode: 0o600 })
}
