import { eq } from 'drizzle-orm'
import { changedFields, isEmpty } from '../db/changed-fields.ts'
import type { Database, Transaction } from '../db/connect.ts'
import { type UserRow, users } from '../db/tables/users.ts'
import { only, transact } from '../db/transact.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor } from '../events/types.ts'
import { lockUser } from '../sync/locks.ts'
import { toUser, type User } from '../sync/user.ts'

export type Appearance = Partial<Pick<UserRow, 'globalName' | 'avatarUrl'>>

export function updateMe(db: Database, { id, scope }: User, values: Appearance): Promise<User> {
  return transact(db, async (tx) => {
    const row = await changeAppearance(tx, await lockUser(tx, id), values, { type: 'user', id })
    return toUser(row, scope)
  })
}

/** Sets the name or the avatar of a locked user. */
export async function changeAppearance(
  tx: Transaction,
  user: UserRow,
  values: Appearance,
  actor: Actor,
): Promise<UserRow> {
  // Clearing a name settles it too, even one that was never set.
  const changes = changedFields(user, {
    ...values,
    ...(values.globalName !== undefined && { nameSettled: true }),
  })
  if (isEmpty(changes)) return user

  const fields = Object.keys(values).filter((field) => field in changes)
  await recordEvents(tx, actor, {
    type: 'user.updated',
    scope: user.scope,
    userId: user.id,
    data: { fields },
  })
  return only(await tx.update(users).set(changes).where(eq(users.id, user.id)).returning())
}
