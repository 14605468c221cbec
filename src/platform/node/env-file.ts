import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseEnv } from 'node:util'
import { ConfigError } from '../../base/config.ts'

/** Windows editors and PowerShell write a byte-order mark or UTF-16, which Node's own loader misreads in silence. */
function decode(bytes: Buffer): string {
  const bigEndian = bytes[0] === 0 || bytes[0] === 0xfe
  return new TextDecoder(bytes.includes(0) ? (bigEndian ? 'utf-16be' : 'utf-16le') : 'utf-8').decode(bytes)
}

/** Adds the settings of the folder's `.env` to `env`, where those already set win. */
export function loadEnvFile(folder: string, env: NodeJS.ProcessEnv): void {
  const file = join(folder, '.env')
  if (!existsSync(file)) return
  const text = decode(readFileSync(file)).replaceAll('\ufeff', '').replace(/\r\n?/g, '\n')
  // PowerShell's >> appends UTF-16 to a file of any encoding.
  if (text.includes('\0') || /^[^\n=#]*[\u2000-\uffff]{4}/m.test(text))
    throw new ConfigError(['.env mixes encodings; save it as UTF-8'])
  for (const [name, value] of Object.entries(parseEnv(text))) env[name] ??= value
}
