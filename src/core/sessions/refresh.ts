import { sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import { statement } from '../../base/db/statement.ts'
import { recordVisits, visitColumns, visitValues } from '../access/write-account.ts'
import type { Visit } from '../projects/fact.ts'

interface Refresh {
  id: string
  /** Of the account, when the token was found to change nothing. */
  version: string | null
  visit: Visit
}

// It does not wait for the disk: if a crash loses the write, the session's next token repeats it.
const write = statement<{ place: number; version: string }>(sql`
  with given as materialized (
    select distinct on (id) * from json_to_recordset((select $2::text::json)) as w (place int, id uuid, version text, ${visitColumns})
    where version = (select xmin::text from auth_sync.account where (id, scope) = (w.id, $1::text) for no key update skip locked)
  ), saved as (
    insert into auth_sync.account as a (id, scope, contact_at) select id, $1, issued_at from given
    on conflict (id, scope) do update set contact_at = greatest(a.contact_at, excluded.contact_at)
    returning id, xmin::text as version
  ), seen as (${recordVisits})
  select place, saved.version, (select set_config('synchronous_commit', 'off', true)) from saved join given using (id)`)

/**
 * Stores a known session's new token that changes nothing else. This is the commonest write. It touches
 * none of the app's tables, and skips an account that is locked, so its batch needs no fallback. Returns the
 * account's new version, or nothing if it was skipped or has changed.
 */
export const saveRefresh = batched<Refresh, string | undefined>(async (db, scope, refreshes) => {
  const records = refreshes.map(({ id, version, visit }, place) => ({
    place,
    id,
    version,
    ...visitValues(visit),
  }))
  const versions: string[] = []
  for (const { place, version } of await write(db, scope, JSON.stringify(records))) versions[place] = version
  return versions
}, 1)
