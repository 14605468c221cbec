import { sqlState } from '../../base/db/failures.ts'
import { Problem } from '../../base/errors.ts'
import { SECOND, sleep } from '../../base/time.ts'

// A change to a user is decided on what was read, with no lock held, and often after a call to Auth. Its write
// checks that the user's rows still have the versions that were read. If not, the work starts again.

/** The user changed after the read that a decision was made on, so nothing was stored. */
export class Outdated extends Problem {
  constructor(reason = 'Other changes to the same user kept coming first') {
    super('database_unavailable', { reason })
  }
}

/** Whether the SQL function `auth_sync.expect_unchanged` rolled the transaction back. */
export const failedVersionCheck = (error: unknown): boolean => sqlState(error) === 'AS001'

/**
 * Runs `work` on what `read` returns, until it is not `Outdated`, or has been so for `patience` milliseconds.
 * `known` saves the first read.
 */
export async function untilStored<State, Result>(
  read: () => Promise<State>,
  work: (state: State) => Promise<Result>,
  known?: State,
  patience = 5 * SECOND,
): Promise<Result> {
  for (let failedAt: number | undefined; ; ) {
    try {
      return await work((failedAt ? undefined : known) ?? (await read()))
    } catch (error) {
      failedAt ??= Date.now()
      const waited = Date.now() - failedAt
      if (!(error instanceof Outdated) || waited > patience) throw error
      await sleep(Math.random() * Math.min(waited, 500))
    }
  }
}
