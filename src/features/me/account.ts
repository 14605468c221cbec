import { transact } from '../../base/db/transact.ts'
import { invalidRequest, Problem } from '../../base/errors.ts'
import type { UserKey } from '../../core/projects/fact.ts'
import type { Services } from '../../core/services.ts'
import { deleteAccount } from '../../core/sync/sync-user.ts'
import type { Claims } from '../../core/tokens/public-claims.ts'
import { isQueued, removeAvatarsSoon } from '../../core/users/avatar-removal.ts'
import { lockUser } from '../../core/users/locks.ts'
import { type Appearance, changeAppearance, keyInUrl } from '../../core/users/name-and-avatar.ts'
import { toUser, type User } from '../../core/users/user.ts'

export async function updateMe(services: Services, caller: User, values: Appearance): Promise<User> {
  const { id, scope } = caller
  // A stale form may send back the URL of an upload that has been replaced since.
  const isInBucket = values.avatarUrl?.includes(`/${services.config.avatarBucket}/${id}/`)
  const key = isInBucket && !values.avatarKey ? keyInUrl(values.avatarUrl) : undefined
  const isGone =
    key !== undefined &&
    ((await isQueued(services.db, key)) || (await services.project(scope).avatars.lacks(key)))
  const row = await transact(services.db, id, async (tx) => {
    const user = await lockUser(tx, id)
    if (key && key !== user.avatarKey && (isGone || (await isQueued(tx, key))))
      throw invalidRequest([
        { path: ['avatarUrl'], message: 'This picture has been deleted. Upload it again' },
      ])
    return changeAppearance(tx, user, values, { type: 'user', id })
  })
  if (values.avatarUrl !== undefined) removeAvatarsSoon(services)
  return toUser(row, caller, caller, services.config)
}

/** A stolen password alone must not be enough to erase an account that has a second factor. */
export async function deleteMe(services: Services, user: UserKey, { aal }: Claims): Promise<void> {
  const { auth } = services.project(user.scope)
  if (aal !== 'aal2' && (await auth.getUser(user.id))?.hasSecondFactor) throw new Problem('insufficient_aal')
  await deleteAccount(services, user, { type: 'user', id: user.id })
}
