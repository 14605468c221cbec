import { transact } from '../../base/db/transact.ts'
import { Problem } from '../../base/errors.ts'
import type { UserKey } from '../../core/projects/fact.ts'
import type { Services } from '../../core/services.ts'
import { deleteAccount } from '../../core/sync/delete.ts'
import type { Claims } from '../../core/tokens/public-claims.ts'
import { removeAvatarsSoon } from '../../core/users/avatar-removal.ts'
import { lockUser } from '../../core/users/locks.ts'
import { type Appearance, changeAppearance } from '../../core/users/name-and-avatar.ts'
import { toUser, type User } from '../../core/users/user.ts'

export async function updateMe(
  services: Services,
  { id, scope }: UserKey,
  values: Appearance,
): Promise<User> {
  const row = await transact(services.db, async (tx) =>
    changeAppearance(tx, await lockUser(tx, id), values, { type: 'user', id }),
  )
  if (values.avatarUrl !== undefined) removeAvatarsSoon(services)
  return toUser(row, scope, services.config)
}

/** A stolen password alone must not be enough to erase an account that has a second factor. */
export async function deleteMe(services: Services, user: UserKey, { aal }: Claims): Promise<void> {
  const { auth } = services.project(user.scope)
  if (aal !== 'aal2' && (await auth.getUser(user.id))?.hasSecondFactor) throw new Problem('insufficient_aal')
  await deleteAccount(services, user, { type: 'user', id: user.id })
}
