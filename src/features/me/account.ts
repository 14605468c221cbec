import { eq } from 'drizzle-orm'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Transaction } from '../../base/db/connect.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { only, transact } from '../../base/db/transact.ts'
import { Problem } from '../../base/errors.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { Actor } from '../../core/events/types.ts'
import type { Services } from '../../core/services.ts'
import { queueAvatarRemoval, removeAvatarsSoon } from '../../core/sync/avatar-removal.ts'
import { deleteAccount } from '../../core/sync/delete-account.ts'
import type { UserKey } from '../../core/sync/fact.ts'
import { lockUser } from '../../core/sync/locks.ts'
import { avatarRemovals } from '../../core/sync/tables.ts'
import { toUser, type User } from '../../core/sync/user.ts'

export type Appearance = Partial<Pick<UserRow, 'globalName' | 'avatarUrl' | 'avatarKey'>>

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
export async function deleteMe(services: Services, user: UserKey, jwt: string): Promise<void> {
  const { verify, auth } = services.projects[user.scope]
  const { isAal2 } = await verify(jwt)
  if (!isAal2 && (await auth.getUser(user.id))?.hasSecondFactor) throw new Problem('insufficient_aal')
  await deleteAccount(services, user, { type: 'user', id: user.id })
}

/** Sets the name or the avatar of a locked user. */
export async function changeAppearance(
  tx: Transaction,
  user: UserRow,
  values: Appearance,
  actor: Actor,
): Promise<UserRow> {
  const { globalName, avatarUrl, avatarKey = null } = values
  // Clearing a name settles it too, even one that was never set.
  const changes = changedFields(user, {
    globalName,
    avatarUrl,
    nameSettled: globalName !== undefined || undefined,
    authName: globalName === undefined ? undefined : null,
  })
  if (isEmpty(changes)) return user

  if ('avatarUrl' in changes) {
    changes.avatarKey = avatarKey
    if (avatarKey) await tx.delete(avatarRemovals).where(eq(avatarRemovals.key, avatarKey))
    if (user.avatarKey && user.scope) await queueAvatarRemoval(tx, user.scope, user.avatarKey)
  }
  const fields = ['globalName', 'avatarUrl'].filter((field) => field in changes)
  if (fields.length > 0 || changes.nameSettled)
    await recordEvents(tx, actor, {
      type: 'user.updated',
      scope: user.scope,
      userId: user.id,
      data: { fields },
    })
  return only(await tx.update(users).set(changes).where(eq(users.id, user.id)).returning())
}
