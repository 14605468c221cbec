import { sql } from 'drizzle-orm'
import { index, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
import { instant, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** It has no foreign key: a sign-out must be kept even for a user who has no row yet. */
export const sessions = internalSchema.table(
  'session',
  {
    userId: uuid('user_id').notNull(),
    id: uuid('id').notNull(),
    scope: scope().notNull(),
    ip: text('ip'),
    userAgent: text('user_agent'),
    firstSeenAt: time('first_seen_at'),
    lastSeenAt: time('last_seen_at'),
    /** Of the newest token seen. An older one, or the same again, needs no write. */
    tokenIssuedAt: instant('token_issued_at'),
    tokenExpiresAt: instant('token_expires_at'),
    endedAt: time('ended_at'),
    /** When Auth reported the session gone. Until then it can still be refreshed there. */
    goneAt: time('gone_at'),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.id, table.scope] }),
    index('session_gone_idx').on(table.goneAt).where(sql`${table.goneAt} is not null`),
    // A plan made on an empty table reads all of this for `ended_at is null`, so writes for one user do not say that.
    index('session_idle_idx').on(table.lastSeenAt).where(sql`${table.endedAt} is null`),
  ],
)
