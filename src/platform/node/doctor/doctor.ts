import type { Services } from '../../../core/services.ts'
import { checkDatabase } from './database.ts'
import { checkProjects } from './projects.ts'

/** Prints each finding as it is made, and gives the exit code: 1 if any is a failure. */
export async function doctor(services: Services): Promise<number> {
  const counts = { ok: 0, warn: 0, FAIL: 0 }
  for (const check of [checkDatabase, checkProjects]) {
    for await (const { level, says, mend } of check(services)) {
      counts[level]++
      console.log(`${level.padEnd(5)} ${says}${mend ? `\n      → ${mend}` : ''}`)
    }
  }
  console.log(`\n${counts.FAIL} failure(s), ${counts.warn} warning(s).`)
  return counts.FAIL > 0 ? 1 : 0
}
