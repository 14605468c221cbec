import { and, desc, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { DossierRequest } from './feature.ts'
import type { Services } from './services.ts'
import { isSessionOf } from './sessions/end-session.ts'
import { sessionSchema, shownSession } from './sessions/shown-session.ts'
import { sessions } from './sessions/tables.ts'

/** The longest list in an export. It is all built in memory. */
export const MAX_LISTED = 50_000

const ownPart = z.object({ sessions: z.array(sessionSchema) })

/**
 * All the data stored about one user. Each feature declares its part here, which gives the typed client its
 * fields.
 */
export interface Dossier extends z.output<typeof ownPart> {}

/** The schema of `around` with every part of the dossier in it. */
export function withDossier<T extends z.ZodObject>({ features }: Services, around: T) {
  const parts = Object.assign({}, ownPart.shape, ...features.map(({ dossier }) => dossier?.schema?.shape))
  return around.extend(parts) as unknown as z.ZodType<z.output<T> & Dossier, z.input<T> & Dossier>
}

/** For the user's own export and for operators. Each adds the events that it may show. */
export async function readDossier(services: Services, request: DossierRequest): Promise<Dossier> {
  const { id, scope } = request.user
  const parts: unknown[] = []
  for (const { dossier } of services.features) parts.push(await dossier?.read(services, request))
  const all = scope
    ? await services.db
        .select(shownSession)
        .from(sessions)
        // An erasure leaves a session's token times and nothing else. Such a session was an earlier account's.
        .where(and(isSessionOf({ id, scope }), sql`(last_seen_at is not null or token_issued_at is null)`))
        .orderBy(desc(sessions.firstSeenAt))
        .limit(request.limit)
    : []
  return Object.assign({ sessions: all }, ...parts)
}
