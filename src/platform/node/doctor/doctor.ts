import { readDatabaseUrl } from '../../../base/config.ts'
import { type Finding, fail } from '../../../core/monitoring/finding.ts'
import type { Services } from '../../../core/services.ts'
import { explain } from '../explain.ts'
import type { Terminal } from '../terminal.ts'
import { checkConnection } from './connection.ts'
import { checkDatabase } from './database.ts'
import { readGivenToken } from './given-token.ts'
import { checkProjects } from './projects.ts'

/** Prints each finding as it arrives. Returns the exit code, which is 1 if any finding is a failure. */
export async function doctor(
  services: Services,
  { console, env, readPipe }: Terminal,
  tokenOf?: string,
): Promise<number> {
  const token = tokenOf === undefined ? undefined : await readGivenToken(services.config, tokenOf, readPipe)
  const counts = { ok: 0, warn: 0, FAIL: 0 }

  function report({ level, says, mend }: Finding): void {
    counts[level]++
    console.log(`${level.padEnd(5)} ${says}${mend ? `\n      → ${mend}` : ''}`)
  }

  for (const check of [
    checkConnection(readDatabaseUrl(env), services.config.database),
    checkDatabase(services),
    checkProjects(services, token),
  ]) {
    try {
      for await (const finding of check) report(finding)
    } catch (error) {
      report(fail('some checks could not be made', explain(error).message))
    }
  }
  console.log(`\n${counts.FAIL} failure(s), ${counts.warn} warning(s).`)
  return counts.FAIL > 0 ? 1 : 0
}
