import { sql } from 'drizzle-orm'
import { otherSpelling, spellingsInSql, typedAddress } from '../../base/address.ts'
import { isRefusal, Obstacle } from '../../base/db/failures.ts'
import { inSteps } from '../../base/db/in-steps.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import type { Actor, EventType } from '../events/types.ts'
import type { Services } from '../services.ts'
import type { UserKey } from '../sync/fact.ts'
import { lockRowForDeletion } from '../sync/locks.ts'
import type { Outcome } from '../sync/outcome.ts'
import { leavePending } from '../sync/pending.ts'
import { type Announced, chooseAnnouncement } from './announce.ts'
import { removeAvatarsSoon } from './avatar-removal.ts'
import { blankUser } from './blank.ts'
import { type Erasure, hasRecords, idIfDeleted, runStep } from './step.ts'

// In these statements $1 is the user's id, $2 their scope, and $3 and $4 the actor's type and id.
const deleted = idIfDeleted(sql`$1`, sql`$2`)

const readEmail = statement<{ email: string }>(
  sql`select email, now() from users.users where id = ${deleted}`,
)

const deleteInvitations = statement(sql`
  delete from companies.company_invitation
  where ${deleted} is not null and ${typedAddress(sql`email`)} = any (${spellingsInSql(sql`$3::text`, sql`$4::text`)})`)

const unlink = statement(sql`
  with unlinked as (
    update companies.company_customer set user_id = null, updated_at = now() where user_id = $1 and id = any (array(
      select id from companies.company_customer where user_id = ${deleted} limit (select $5::int) offset $6::int
    ))
    returning id, company_id
  )
  insert into auth_sync.event (type, user_id, scope, actor_type, actor_id, company_id, customer_id)
  select 'customer.unlinked', $1, $2, $3::text, $4::uuid, company_id, id from unlinked`)

// An adopted table's foreign key may cascade, and the records belong to the business.
const deleteRow = statement(sql`delete from users.users where id = ${deleted} and not ${hasRecords}`)

/** Gives a row if the user's is still there. */
const finish = statement<{ hasRecords: boolean }>(sql`
  with finished as (delete from auth_sync.pending where (id, scope) = ($1, $2) and ${deleted} is null)
  select ${hasRecords} as "hasRecords" where ${deleted} is not null`)

const BRIEFLY = 500

/**
 * Erases a user whose tombstone stands. If the row cannot be removed now, all that can go goes, the row is
 * blanked, and the chores call this again. It is safe to repeat, on any number of instances at once.
 */
export async function eraseUser(
  services: Services,
  { id, scope }: UserKey,
  actor: Actor,
  deadline = Date.now() + BRIEFLY,
): Promise<Outcome> {
  const { db } = services
  const erasure: Erasure = { db, id, scope, deadline }
  const values = [id, scope, actor.type, actor.id ?? null]
  const events: EventType[] = []
  const announce = await chooseAnnouncement(services)

  function noteAnnounced([row]: Announced[]): void {
    if (row?.isNew) events.push('user.deleted')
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
      await runStep(erasure, deleteInvitations(db, id, scope, staff.email, otherSpelling(staff.email)))
    let left = await removeRow()
    if (left?.hasRecords) {
      await inSteps(
        deadline,
        async (size, skip) => (await runStep(erasure, unlink(db, ...values, size, skip)))[0].count,
      )
      left = await removeRow()
    }
    if (left) throw new Obstacle('A trigger or a row-level security policy keeps the row, or a link to it')
  }

  try {
    await remove().catch(async (error) => {
      if (!(error instanceof Obstacle || isRefusal(error))) throw error
      // With no lock on the row, which the app may be holding.
      noteAnnounced((await runTogether(db, [announce(db, ...values, false)], { lock: 500, total: 2000 }))[0])
      await blankUser(erasure)
      await remove()
    })
    return { events }
  } catch (error) {
    return { events, obstacle: { cause: await leavePending(services, erasure, 'erase', error), error } }
  }
}
