import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseEnv } from 'node:util'
import { ConfigError } from '../../base/config.ts'
import { decodeText } from '../../base/decode-text.ts'

/**
 * Adds the settings of the folder's `.env` to `env`, where those already set win. Windows editors and PowerShell
 * write a byte-order mark or UTF-16, which Node's own loader misreads in silence.
 */
export async function loadEnvFile(folder: string, env: NodeJS.ProcessEnv): Promise<void> {
  const file = join(folder, '.env')
  if (!existsSync(file)) return
  const { text, encoding } = await decodeText(readFileSync(file)).catch(() => ({ text: '', encoding: '' }))
  // PowerShell's >> appends UTF-16 to a file of any encoding, which leaves NULs or nonsense in place of a name.
  const isMixed = text.includes('\0') || /^[^\n=#]*[\u2000-\uffff]{4}/m.test(text)
  // A guess at a code page could change a password.
  if (isMixed || !encoding.startsWith('utf-'))
    throw new ConfigError(['.env mixes encodings, or is not in Unicode; save it as UTF-8'])
  const settings = parseEnv(text.replaceAll('\ufeff', '').replace(/\r\n?/g, '\n'))
  for (const [name, value] of Object.entries(settings)) env[name] ??= value
}
