import type { Services } from '../services.ts'
import { applyFact } from '../sync/apply.ts'
import { askAuth } from '../sync/ask-auth.ts'
import type { UserKey } from '../sync/fact.ts'
import type { State } from '../sync/state.ts'
import { flawInProof } from './proof.ts'

/** Gives the user's email if Auth, asked now, has seen proof that they own it. */
export async function provenEmail(services: Services, key: UserKey, known?: State): Promise<string | null> {
  const [{ fact, record }, settings] = await Promise.all([
    askAuth(services, key, known),
    services.project(key.scope).auth.getSettings(),
  ])
  if (fact.kind === 'deleted' || !record) return null
  const { user } = await applyFact(services, fact, { type: 'system' }, { known })
  return user?.email && !flawInProof(record, settings.mailer_autoconfirm, user.email) ? user.email : null
}
