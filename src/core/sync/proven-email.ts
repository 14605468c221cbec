import { whyEmailIsUnproven } from '../link/proof.ts'
import type { UserKey, Visit } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import type { State } from '../users/state.ts'
import { syncWithAuth } from './ask-auth.ts'

/**
 * Returns the user's email if Auth, asked now, has seen proof that they own it. Auth's answer is stored, in one
 * write with `visit`.
 */
export async function provenEmail(
  services: Services,
  user: UserKey,
  { known, visit }: { known?: State; visit?: Visit } = {},
): Promise<string | null> {
  const actor = visit ? ({ type: 'user', id: user.id } as const) : ({ type: 'system' } as const)
  // Both settle before either can throw, so that no write goes on behind the caller's back.
  const [synced, settings] = await Promise.allSettled([
    syncWithAuth(services, user, actor, { known, visit }),
    services.project(user.scope).auth.getSettings(),
  ])
  if (synced.status === 'rejected') throw synced.reason
  if (settings.status === 'rejected') throw settings.reason

  const { fact, record, obstacle } = synced.value
  if (obstacle) throw obstacle.error
  if (fact.kind === 'deleted' || !record?.email) return null
  return whyEmailIsUnproven(record, settings.value.mailer_autoconfirm, record.email) ? null : record.email
}

/** Whether a customer record waits for Auth's word on the user's email. */
export const needsProof = ({ config }: Services, state: State): boolean =>
  state.isRecordWaiting && config.linkPolicy === 'confirmed'
