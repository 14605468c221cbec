import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import { noMetadata, pickMetadata, type SyncedMetadata } from '../../base/supabase/synced-metadata.ts'
import type { NewEvent } from '../events/types.ts'
import { supersedes, type UserSnapshot } from '../projects/fact.ts'
import type { Account } from './account.ts'

// The rule for metadata. It grants things, so only Auth's answer changes it. A token may give the first value.

const mayGive = (account: Account, fact: UserSnapshot) =>
  fact.source === 'auth' ||
  (fact.source === 'token' && account.metadata === null && supersedes(fact, account.contactAt))

const differences = (account: Account, given: Partial<SyncedMetadata>) =>
  changedFields({ ...noMetadata, ...account.metadata }, given)

/** A token or webhook that differs is a reason to ask Auth. `keys` are those of SYNC_METADATA. */
export const doubtsMetadata = (account: Account, fact: UserSnapshot, keys: string[]): boolean =>
  !mayGive(account, fact) && !isEmpty(differences(account, pickMetadata(keys, fact.metadata)))

/** What the fact may give, the account's metadata after it, and the event if a handler will see a change. */
export function takeMetadata(account: Account, fact: UserSnapshot, keys: string[]) {
  const given = mayGive(account, fact) ? pickMetadata(keys, fact.metadata) : {}
  const changes = changedFields(account.metadata ?? undefined, given)
  const fields = Object.keys(differences(account, given))
  const events: NewEvent[] = fields.length > 0 ? [{ type: 'user.updated', data: { fields } }] : []
  return {
    given,
    events,
    metadata: isEmpty(changes) ? account.metadata : { ...account.metadata, ...changes },
  }
}
