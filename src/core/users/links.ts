import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'

// The only two statements that link or unlink a customer record. A trigger may skip a change, so the events come
// from the rows that Postgres returns.

export interface LinkChange {
  /** A query for the records' ids. */
  ids: SQL
  userId: SQLWrapper
  scope: SQLWrapper
  actorType: SQLWrapper
  actorId: SQLWrapper
}

const eventsOf = (type: string, { userId, scope, actorType, actorId }: LinkChange, isDone: SQL): SQL => sql`
  recorded as (
    insert into auth_sync.event (type, user_id, scope, actor_type, actor_id, company_id, customer_id)
    select '${sql.raw(type)}', ${userId}::uuid, ${scope}::text, ${actorType}::text, ${actorId}::uuid, company_id, id
    from changed where ${isDone} returning id
  )`

/** Parts of a `with`, in which `recorded` has a row for each new link. The records must be locked and offline. */
export const linking = (change: LinkChange, isByEmail: boolean, alsoSet: SQL[] = []): SQL => sql`
  changed as (
    update companies.company_customer set user_id = ${change.userId}::uuid, is_linked_by_email = ${sql.raw(`${isByEmail}`)},
      ${sql.join([...alsoSet, sql`updated_at = now()`], sql`, `)}
    where id = any (array(${change.ids})) returning id, company_id, user_id
  ), ${eventsOf('customer.linked', change, sql`user_id = ${change.userId}::uuid`)}`

/** The same for the end of a link. A claim code from before the link must not work again. */
export const unlinking = (change: LinkChange): SQL => sql`
  changed as (
    update companies.company_customer set user_id = null, is_linked_by_email = false, updated_at = now()
    where user_id = ${change.userId}::uuid and id = any (array(${change.ids})) returning id, company_id, user_id
  ), revoked as (
    delete from companies.claim_code where customer_id = any (array(select id from changed))
  ), ${eventsOf('customer.unlinked', change, sql`user_id is null`)}`
