import { transact } from '../../base/db/transact.ts'
import { Problem } from '../../base/errors.ts'
import { removeAvatarsSoon } from '../../core/erase/avatar-removal.ts'
import { deleteAccount } from '../../core/erase/delete-account.ts'
import type { Claims } from '../../core/guard/claims.ts'
import type { Services } from '../../core/services.ts'
import type { UserKey } from '../../core/sync/fact.ts'
import { lockUser } from '../../core/sync/locks.ts'
import { type Appearance, changeAppearance } from '../../core/sync/name-and-avatar.ts'
import { toUser, type User } from '../../core/sync/user.ts'

export async function updateMe(
  services: Services,
  { id, scope }: UserKey,
  values: Appearance,
): Promise<User> {
  const row = await transact(services.db, async (tx) =>
    changeAppearance(tx, await lockUser(tx, id), values, { type: 'user', id }),
  )
  if (values.avatarUrl !== undefined) removeAvatarsSoon(services)
  return toUser(row, scope)
}

/** A stolen password alone must not be enough to erase an account that has a second factor. */
export async function deleteMe(services: Services, user: UserKey, { aal }: Claims): Promise<void> {
  const { auth } = services.project(user.scope)
  if (aal !== 'aal2' && (await auth.getUser(user.id))?.hasSecondFactor) throw new Problem('insufficient_aal')
  await deleteAccount(services, user, { type: 'user', id: user.id })
}
