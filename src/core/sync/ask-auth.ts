import type { AuthUserReply } from '../../base/supabase/auth-user.ts'
import { deletion, type Fact, factFromAnswer, type UserKey } from '../projects/fact.ts'
import type { Services } from '../services.ts'

export interface Answer {
  fact: Fact
  /** Absent if Auth has no such user. */
  record?: AuthUserReply
}

/**
 * Fetches one user from Auth. Read the account first, and store the answer at that account's revision. The
 * answer is then newer than all that is stored, whatever any clock says.
 */
export async function askAuth(services: Services, user: UserKey): Promise<Answer> {
  const { value: record, answeredAt } = await services.project(user.scope).auth.lookUpUser(user.id)
  return {
    record,
    fact: record ? factFromAnswer(user.scope, record, answeredAt) : deletion(user, answeredAt),
  }
}
