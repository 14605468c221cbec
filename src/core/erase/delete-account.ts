import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { applyFact, type Outcome } from '../sync/apply.ts'
import { deletion, type UserKey } from '../sync/fact.ts'
import { removeAvatarsSoon } from './avatar-removal.ts'

/** Deletes the account in Supabase and then here. If Supabase refuses or is down, nothing changes. */
export async function deleteAccount(services: Services, user: UserKey, actor: Actor): Promise<Outcome> {
  await services.project(user.scope).auth.deleteUser(user.id)
  const outcome = await applyFact(services, deletion(user, services.now()), actor)
  removeAvatarsSoon(services)
  return outcome
}
