import { type SQL, sql } from 'drizzle-orm'
import { statement } from '../../base/db/statement.ts'
import type { Services } from '../services.ts'
import { hasRecords, idIfDeleted } from './step.ts'

export interface Announced {
  isNew: boolean
  hasAvatar: boolean
}

/**
 * Writes `user.deleted` once, however many attempts the erasure takes, and queues the avatar's removal.
 * $1 is the user's id, $2 their scope, $3 and $4 the actor's type and id, and $5 whether to wait until no record is linked.
 */
const announceWith = (externalIds: SQL) =>
  statement<Announced>(sql`
    with u as (
      select avatar_key from users.users
      where id = ${idIfDeleted(sql`$1`, sql`$2`)} and not ($5::boolean and ${hasRecords})
    ), queued as (
      insert into auth_sync.avatar_removal (key, scope, due_at) select avatar_key, $2, now() from u where avatar_key is not null
      on conflict do nothing
    ), marked as (
      update auth_sync.pending set is_announced = true
      where (id, scope) = ($1, $2) and not is_announced and exists (select from u) returning id
    ), recorded as (
      insert into auth_sync.event (type, user_id, scope, actor_type, actor_id, data)
      select 'user.deleted', id, $2, $3::text, $4::uuid, jsonb_build_object('externalIds', coalesce(${externalIds}, '{}'::jsonb)) from marked
    )
    select exists (select from marked) as "isNew", avatar_key is not null as "hasAvatar" from u`)

const withIds = announceWith(
  sql`(select jsonb_object_agg(system, value) from users.external_id where user_id = $1)`,
)
const withoutIds = announceWith(sql`null`)

const chosen = new WeakMap<Services['config'], typeof withIds>()

/** An adopted database may have a table of that name that is the app's alone, with other columns. */
export async function chooseAnnouncement({ db, config }: Services): Promise<typeof withIds> {
  let announce = chosen.get(config)
  if (!announce) {
    const theirs = await db.execute(
      sql`select now() from auth_sync.adoption where 'users.external_id' = any (left_alone)`,
    )
    announce = theirs.length > 0 ? withoutIds : withIds
    chosen.set(config, announce)
  }
  return announce
}
