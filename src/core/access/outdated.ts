import { sqlState } from '../../base/db/failures.ts'
import { Problem } from '../../base/errors.ts'
import { SECOND, sleep } from '../../base/time.ts'

// A change to a user is decided on what was read, with no lock held, and often after a call to Auth. Its write
// checks that the user's rows still have the versions that were read. If not, the work starts again.

const PATIENCE = 5 * SECOND

/** The user changed after the read that a decision was made on, so nothing was stored. */
export class Outdated extends Problem {
  constructor() {
    super('database_unavailable', { reason: 'Other changes to the same user kept coming first' })
  }
}

/** Whether the SQL function `auth_sync.expect_unchanged` rolled the transaction back. */
export const failedVersionCheck = (error: unknown): boolean => sqlState(error) === 'AS001'

/** Runs `work` on what `read` returns, until it is not `Outdated`. `known` saves the first read. */
export async function untilStored<State, Result>(
  read: () => Promise<State>,
  work: (state: State) => Promise<Result>,
  known?: State,
): Promise<Result> {
  const deadline = Date.now() + PATIENCE
  for (let attempt = 0; ; attempt++) {
    try {
      return await work((attempt === 0 && known) || (await read()))
    } catch (error) {
      // One slow attempt may use up the time, so there is always a second.
      if (!(error instanceof Outdated) || (attempt > 0 && Date.now() > deadline)) throw error
      if (attempt > 0) await sleep(Math.random() * 10 * attempt)
    }
  }
}
