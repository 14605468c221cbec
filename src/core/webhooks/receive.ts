import { transact } from '../../base/db/transact.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { removeAvatarsSoon } from '../sync/avatar-removal.ts'
import { requireOwnProject } from '../sync/own-project.ts'
import { applyHearsay } from '../sync/refresh.ts'
import { endSession } from '../sync/sessions.ts'
import type { Change } from './payload.ts'

const actor: Actor = { type: 'webhook' }

/** Returns only after the commit, because a 2xx tells the sender to forget the change. */
export async function receive(services: Services, change: Change): Promise<void> {
  await requireOwnProject(services, change.scope)
  if (change.kind === 'signed-out') {
    await transact(services.db, (tx) =>
      endSession(tx, change, { sessionId: change.sessionId, gone: true }, actor),
    )
  } else {
    const { events } = await applyHearsay(services, change, actor)
    if (events.includes('user.deleted')) removeAvatarsSoon(services)
  }
}
