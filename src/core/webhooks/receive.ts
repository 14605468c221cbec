import { transact } from '../../base/db/transact.ts'
import type { Actor } from '../events/types.ts'
import { requireOwnProject } from '../projects/own-project.ts'
import { receiveHeartbeat } from '../reconcile/heartbeat.ts'
import type { Services } from '../services.ts'
import { endSession } from '../sessions/end-session.ts'
import { applyChange } from './apply-change.ts'
import { noteContradiction } from './contradictions.ts'
import type { Change } from './payload.ts'

const actor: Actor = { type: 'webhook' }

/** Returns only after the commit, because a 2xx tells the sender to forget the change. */
export async function receive(services: Services, change: Change): Promise<void> {
  await requireOwnProject(services, change.scope)
  if (change.kind === 'heartbeat') {
    await receiveHeartbeat(services, change.scope, change)
  } else if (change.kind === 'signed-out') {
    await transact(services.db, change.id, (tx) =>
      endSession(tx, change, { sessionId: change.sessionId, gone: true }, actor),
    )
  } else {
    const { isContradicted } = await applyChange(services, change, actor)
    if (isContradicted) await noteContradiction(services.db, change.scope)
  }
}
