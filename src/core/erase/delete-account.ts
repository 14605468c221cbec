import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { applyFact } from '../sync/apply.ts'
import { deletion, type UserKey } from '../sync/fact.ts'
import type { Outcome } from '../sync/outcome.ts'

/** Deletes the account in Supabase and then here. If Supabase refuses or is down, nothing changes. */
export async function deleteAccount(services: Services, user: UserKey, actor: Actor): Promise<Outcome> {
  await services.project(user.scope).auth.deleteUser(user.id)
  return applyFact(services, deletion(user, services.now()), actor)
}
