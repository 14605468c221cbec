import { sql } from 'drizzle-orm'
import { check, index, numeric, primaryKey, text, unique, uniqueIndex, uuid } from 'drizzle-orm/pg-core'
import { createdAt, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import { userReference, users, usersSchema } from '../../base/db/tables/users.ts'
import type { Actor } from '../../core/events/types.ts'

// Deleting a user cascades to their rows in these tables, so erasure needs no code for them.

export const termsAcceptances = usersSchema.table(
  'terms_acceptance',
  {
    userId: userReference(),
    version: text('version').notNull(),
    flow: text('flow'),
    surface: scope(),
    ip: text('ip'),
    userAgent: text('user_agent'),
    acceptedAt: time('accepted_at').notNull().defaultNow(),
  },
  (table) => [primaryKey({ columns: [table.userId, table.version] })],
)

/** A revoked grant stays as history. Granting it again makes a new row. */
export const grants = usersSchema.table(
  'user_grant',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    userId: userReference(),
    kind: text('kind').notNull(),
    key: text('key').notNull(),
    grantedByType: text('granted_by_type').$type<Actor['type']>().notNull(),
    /** It has no foreign key, because operators have no shadow row. */
    grantedById: uuid('granted_by_id'),
    grantedAt: time('granted_at').notNull().defaultNow(),
    revokedAt: time('revoked_at'),
  },
  (table) => [
    index('user_grant_user_idx').on(table.userId),
    uniqueIndex('user_grant_active_idx')
      .on(table.userId, table.kind, table.key)
      .where(sql`${table.revokedAt} is null`),
  ],
)

export const externalIds = usersSchema.table(
  'external_id',
  {
    userId: userReference(),
    system: text('system').notNull(),
    value: text('value').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.system] }),
    unique('external_id_value_key').on(table.system, table.value),
  ],
)

const money = (name: string) => numeric(name, { precision: 20, scale: 2 }).notNull()

export const balances = usersSchema.table(
  'balance',
  {
    userId: userReference(),
    ledger: text('ledger').notNull(),
    earned: money('earned').default('0'),
    used: money('used').default('0'),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.ledger] }),
    index('balance_leaderboard_idx').on(table.ledger, table.earned, table.userId),
    check('balance_covered_check', sql`${table.used} <= ${table.earned}`),
  ],
)

export const ledgerEntries = usersSchema.table(
  'ledger_entry',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    userId: userReference(),
    ledger: text('ledger').notNull(),
    amount: money('amount'),
    idempotencyKey: text('idempotency_key').notNull(),
    createdAt: createdAt(),
  },
  (table) => [unique('ledger_entry_key').on(table.userId, table.ledger, table.idempotencyKey)],
)

export const referrals = usersSchema.table(
  'referral',
  {
    userId: userReference().primaryKey(),
    code: text('code').notNull().unique(),
    referrerId: uuid('referrer_id').references(() => users.id, { onDelete: 'set null' }),
    /** Stays set after the referrer is deleted, so that the user cannot name a second referrer. */
    referredAt: time('referred_at'),
  },
  (table) => [index('referral_referrer_idx').on(table.referrerId)],
)

/** One row per scope. Naming a referrer locks the row, so that concurrent requests cannot form a cycle. */
export const referralLocks = internalSchema.table('referral_turn', { scope: scope().primaryKey() })
