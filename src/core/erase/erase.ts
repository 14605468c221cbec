import { sql } from 'drizzle-orm'
import { isRefusal, Obstacle } from '../../base/db/failures.ts'
import { inSteps } from '../../base/db/in-steps.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { otherSpelling, spellingsInSql, typedAddress } from '../../base/person/emails.ts'
import type { Actor } from '../events/types.ts'
import type { UserKey } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { removeAvatarsSoon } from '../users/avatar-removal.ts'
import { unlinking } from '../users/links.ts'
import { lockRowForDeletion } from '../users/locks.ts'
import { type Announced, chooseAnnouncement } from './announce.ts'
import { blankUser } from './blank.ts'
import { type Erasure, hasRecords, idIfDeleted, runStep } from './step.ts'

// In these statements $1 is the user's id, $2 their scope, and $3 and $4 the actor's type and id.
const deleted = idIfDeleted(sql`$1`, sql`$2`)

// Anyone can sign up with somebody else's email, so only a confirmed one makes an invitation the user's.
const readEmail = statement<{ email: string }>(
  sql`select email, now() from users.users where id = ${deleted} and email_confirmed_at is not null`,
)

const deleteInvitations = statement(sql`
  with revoked as (
    delete from companies.company_invitation
    where ${deleted} is not null and ${typedAddress(sql`email`)} = any (${spellingsInSql(sql`$5::text`, sql`$6::text`)})
    returning id, company_id
  )
  insert into auth_sync.event (type, actor_type, actor_id, company_id, data)
  select 'invitation.revoked', $3::text, $4::uuid, company_id, jsonb_build_object('invitationId', id) from revoked`)

const ids = sql`select id from companies.company_customer where user_id = ${deleted} limit (select $5::int) offset $6::int`
const unlink = statement(
  sql`with ${unlinking({ ids, userId: sql`$1`, scope: sql`$2`, actorType: sql`$3`, actorId: sql`$4` })} select from recorded`,
)

// The foreign key of an adopted table may cascade, but customer records belong to the business and must
// survive.
const deleteRow = statement(sql`delete from users.users where id = ${deleted} and not ${hasRecords}`)

/** Returns a row if the user's row still exists. */
const finish = statement<{ hasRecords: boolean }>(sql`
  with finished as (delete from auth_sync.pending where (id, scope) = ($1, $2) and ${deleted} is null)
  select ${hasRecords} as "hasRecords" where ${deleted} is not null`)

const BRIEFLY = 500

/**
 * Erases a user who has a tombstone. If their row cannot be deleted now, the rest of their data is deleted,
 * the row is blanked, and it throws the cause. It is safe to repeat, on any number of instances at
 * once.
 */
export async function eraseUser(
  services: Services,
  { id, scope }: UserKey,
  actor: Actor,
  { deadline = Date.now() + BRIEFLY, onAnnounced }: { deadline?: number; onAnnounced(): void },
): Promise<void> {
  const { db } = services
  const erasure: Erasure = { db, id, scope, deadline }
  const values = [id, scope, actor.type, actor.id ?? null]
  const announce = await chooseAnnouncement(services)

  function noteAnnounced([row]: Announced[]): void {
    if (row?.isNew) onAnnounced()
    if (row?.hasAvatar) removeAvatarsSoon(services)
  }

  async function removeRow() {
    const [, announced, , [left]] = await runStep(
      erasure,
      lockRowForDeletion(db, id),
      announce(db, ...values, true),
      deleteRow(db, id, scope),
      finish(db, id, scope),
    )
    noteAnnounced(announced)
    return left
  }

  async function remove(): Promise<void> {
    const [[staff]] = scope === 'business' ? await runStep(erasure, readEmail(db, id, scope)) : [[]]
    if (staff?.email)
      await runStep(erasure, deleteInvitations(db, ...values, staff.email, otherSpelling(staff.email)))
    let left = await removeRow()
    if (left?.hasRecords) {
      await inSteps(
        deadline,
        async (size, skip) => (await runStep(erasure, unlink(db, ...values, size, skip)))[0].count,
      )
      left = await removeRow()
    }
    if (left)
      throw new Obstacle(
        'A trigger or a row-level security policy prevents deleting the user row or unlinking its customer records',
      )
  }

  try {
    await remove()
  } catch (error) {
    if (!(error instanceof Obstacle || isRefusal(error))) throw error
    // With no lock on the row, which the app may be holding.
    noteAnnounced((await runTogether(db, [announce(db, ...values, false)], { lock: 500, total: 2000 }))[0])
    const refusal = await blankUser(erasure)
    // If a row that goes with the user cannot be deleted, its own key to the user is not the cause.
    await remove().catch((last) => Promise.reject(refusal ?? last))
  }
}
