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

/** The key of the Storage object that a URL ends with, if it has the form of one that we upload. */
export function keyInUrl(url?: string | null): string | undefined {
  const path = URL.parse(url ?? '')?.pathname.replace(/%2f/gi, '/')
  return path?.match(/\/storage\/v1\/.*\/([\da-f-]{36}\/[\da-f-]{36}\.\w+)$/)?.[1]
}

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

  // Front ends add a query to our own URL, to get past caches. The file is then still in use.
  const keepsFile = user.avatarKey !== null && keyInUrl(avatarUrl) === user.avatarKey
  if ('avatarUrl' in changes && !keepsFile) {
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
