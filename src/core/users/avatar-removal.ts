import { eq, inArray, lte, sql } from 'drizzle-orm'
import type { Queryable } from '../../base/db/connect.ts'
import type { Scope } from '../../base/scope.ts'
import { requireOwnProject } from '../projects/own-project.ts'
import type { Services } from '../services.ts'
import { avatarRemovals } from './tables.ts'

export async function queueAvatarRemoval(
  db: Queryable,
  scope: Scope,
  key: string,
  after = '0',
): Promise<void> {
  await db
    .insert(avatarRemovals)
    .values({ scope, key, dueAt: sql`now() + ${after}::interval` })
    .onConflictDoNothing()
}

export const isQueued = async (db: Queryable, key: string): Promise<boolean> =>
  (await db.$count(avatarRemovals, eq(avatarRemovals.key, key))) > 0

/** Removes the queued files that are due. One that fails comes due again, within an hour, for ever. */
export async function removeQueuedAvatars(services: Services): Promise<void> {
  const { db, project, config, log } = services
  const { key, attempts, dueAt } = avatarRemovals
  const due = db.select({ key }).from(avatarRemovals).where(lte(dueAt, sql`now()`)).orderBy(dueAt).limit(500)
  const claimed = await db
    .update(avatarRemovals)
    .set({
      attempts: sql`${attempts} + 1`,
      dueAt: sql`now() + interval '1 minute' * least(${attempts} + 1, 60)`,
    })
    .where(inArray(key, due.for('update', { skipLocked: true })))
    .returning()

  for (const scope of config.scopes) {
    const keys = claimed.filter((removal) => removal.scope === scope).map((removal) => removal.key)
    if (keys.length === 0) continue
    try {
      // A wrong project would not have these files, which would look like a successful removal.
      await requireOwnProject(services, scope)
      await project(scope).avatars.remove(keys)
      await db.delete(avatarRemovals).where(inArray(key, keys))
    } catch (error) {
      log.failure('could not remove avatars', error, { during: 'chore', scope, count: keys.length }, 'warn')
    }
  }
}

/** Removes the queued files right after the response, without waiting for the next minute's chores. */
export function removeAvatarsSoon(services: Services): void {
  services.defer('avatar removal', removeQueuedAvatars(services))
}
