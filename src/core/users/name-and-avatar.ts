import { eq } from 'drizzle-orm'
import * as z from 'zod'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Transaction } from '../../base/db/connect.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { only } from '../../base/db/transact.ts'
import { clearable, httpUrl, properName } from '../../base/http/fields.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor } from '../events/types.ts'
import { queueAvatarRemoval } from './avatar-removal.ts'
import { SET_HERE } from './profile-rules.ts'
import { avatarRemovals } from './tables.ts'

export type Appearance = Partial<Pick<UserRow, 'globalName' | 'avatarUrl' | 'avatarKey'>>

export const appearanceChange = z
  .strictObject({ globalName: clearable(properName), avatarUrl: clearable(httpUrl) })
  .partial()

/** Sets the name or the avatar of a locked user. */
export async function changeAppearance(
  tx: Transaction,
  user: UserRow,
  values: Appearance,
  actor: Actor,
): Promise<UserRow> {
  const { globalName, avatarUrl, avatarKey = null } = values
  // Clearing a name also sets `nameSettled`, even if there was no name, so that it is not filled in later.
  const changes = changedFields(user, {
    globalName,
    avatarUrl,
    nameSettled: globalName !== undefined || undefined,
    authName: globalName === undefined ? undefined : SET_HERE,
    authAvatar: avatarUrl === undefined ? undefined : SET_HERE,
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
