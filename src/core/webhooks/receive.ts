import { transact } from '../../base/db/transact.ts'
import { removeAvatarsSoon } from '../erase/avatar-removal.ts'
import type { Actor } from '../events/types.ts'
import { receiveHeartbeat } from '../reconcile/heartbeat.ts'
import type { Services } from '../services.ts'
import { endSession } from '../sessions/end-session.ts'
import { requireOwnProject } from '../sync/own-project.ts'
import { applyHearsay } from '../sync/refresh.ts'
import { readState } from '../sync/state.ts'
import type { Change } from './payload.ts'

const actor: Actor = { type: 'webhook' }

/** Returns only after the commit, because a 2xx tells the sender to forget the change. */
export async function receive(services: Services, change: Change): Promise<void> {
  await requireOwnProject(services, change.scope)
  if (change.kind === 'heartbeat') {
    await receiveHeartbeat(services, change.scope, change)
  } else if (change.kind === 'signed-out') {
    await transact(services.db, (tx) =>
      endSession(tx, change, { sessionId: change.sessionId, gone: true }, actor),
    )
  } else {
    const state = await readState(services.db, change.scope, { userId: change.id })
    const { events } = await applyHearsay(services, change, actor, state)
    if (events.includes('user.deleted') && state.avatarUrl) removeAvatarsSoon(services)
  }
}
