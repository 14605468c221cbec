import { eq, sql } from 'drizzle-orm'
import type * as z from 'zod'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Queryable, Transaction } from '../../base/db/connect.ts'
import { isUniqueViolation } from '../../base/db/failures.ts'
import { userPublicProfiles as profiles } from '../../base/db/tables/profiles.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { transact } from '../../base/db/transact.ts'
import { found, Problem } from '../../base/errors.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { Actor } from '../../core/events/types.ts'
import type { Services } from '../../core/services.ts'
import { removeAvatarsSoon } from '../../core/users/avatar-removal.ts'
import { lockUser } from '../../core/users/locks.ts'
import { changeAppearance } from '../../core/users/name-and-avatar.ts'
import type { publicProfileChange } from './schemas.ts'

export const isPublic = sql<boolean>`coalesce(${profiles.isPublic}, true)`

/** Every user has a public profile. Without a profile row, it has only the id, name and avatar. */
export function selectPublicProfiles(db: Queryable) {
  return db
    .select({
      id: users.id,
      globalName: users.globalName,
      avatarUrl: users.avatarUrl,
      slug: profiles.slug,
      bio: profiles.bio,
      specializations: profiles.specializations,
      links: profiles.links,
      coverPhotoUrl: profiles.coverPhotoUrl,
      isPublic,
      verifiedAt: profiles.verifiedAt,
    })
    .from(users)
    .leftJoin(profiles, eq(profiles.userId, users.id))
}

export async function getPublicProfile(db: Queryable, userId: string) {
  return found((await selectPublicProfiles(db).where(eq(users.id, userId)))[0])
}

type Values = Partial<Omit<typeof profiles.$inferSelect, 'userId' | 'createdAt' | 'updatedAt'>>

/** The caller must have locked the user's row. */
async function changePublicProfile(
  tx: Transaction,
  user: UserRow,
  values: Values,
  actor: Actor,
): Promise<void> {
  const { id: userId, scope } = user
  const changes = changedFields<Values>(await getPublicProfile(tx, userId), values)
  if (isEmpty(changes)) return

  await tx
    .insert(profiles)
    .values({ userId, ...changes })
    .onConflictDoUpdate({ target: profiles.userId, set: changes })
    .catch((error) => {
      throw isUniqueViolation(error) ? new Problem('slug_taken') : error
    })
  await recordEvents(tx, actor, {
    type: 'public_profile.updated',
    scope,
    userId,
    data: { fields: Object.keys(changes) },
  })
}

/** A profile that is verified already keeps its date. */
export async function setVerified(
  tx: Transaction,
  user: UserRow,
  at: Date | null,
  operator: Actor,
): Promise<void> {
  const { verifiedAt } = await getPublicProfile(tx, user.id)
  await changePublicProfile(tx, user, { verifiedAt: at && (verifiedAt ?? at) }, operator)
}

export async function updateOwnPublicProfile(
  services: Services,
  userId: string,
  change: z.output<typeof publicProfileChange>,
) {
  const { globalName, avatarUrl, ...values } = change
  const actor: Actor = { type: 'user', id: userId }
  const profile = await transact(services.db, userId, async (tx) => {
    const user = await changeAppearance(tx, await lockUser(tx, userId), { globalName, avatarUrl }, actor)
    await changePublicProfile(tx, user, values, actor)
    return getPublicProfile(tx, userId)
  })
  if (avatarUrl !== undefined) removeAvatarsSoon(services)
  return profile
}
