import { count, isNull, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database } from '../../base/db/connect.ts'
import { users } from '../../base/db/tables/users.ts'
import { dateTime } from '../../base/http/fields.ts'
import { type Scope, scopes } from '../../base/scope.ts'
import { isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { pending, pendingKinds } from '../../core/access/tables.ts'
import { events } from '../../core/events/tables.ts'
import { eventTypes } from '../../core/events/types.ts'
import { projectFault } from '../../core/projects/own-project.ts'
import { type Group, tallySchema } from '../../core/reconcile/progress.ts'
import { unfinishedRun } from '../../core/reconcile/runs.ts'
import type { Services } from '../../core/services.ts'
import { findingsOf } from '../../core/status/findings.ts'
import { readSyncHealth } from '../../core/status/sync-health.ts'
import { avatarRemovals } from '../../core/users/tables.ts'
import { authFaults } from './auth-faults.ts'

const lastReconcile = tallySchema.extend({ finishedAt: dateTime }).nullable()
const project = z.object({
  users: z.int(),
  lastWebhookAt: dateTime.nullable(),
  lastReconcile,
  projectFault: z.string().optional().describe('Only if the configured project does not know these users'),
})
const day = z.object({ day: z.iso.date(), signUps: z.int(), links: z.int(), deletions: z.int() })

export const statusSchema = z
  .object({
    business: project.optional().describe('Absent if the project is left out'),
    client: project.optional(),
    unscoped: z.object({ users: z.int(), lastReconcile }),
    reconciling: z.boolean(),
    blockedRemovals: z.int(),
    failedAvatarRemovals: z.int(),
    pending: z
      .array(
        z.object({
          scope: z.enum(scopes),
          kind: z.enum(pendingKinds),
          cause: z.string().nullable(),
          users: z.int(),
        }),
      )
      .describe('How many users have an erasure, update or link that the chores are retrying, by cause'),
    subscribers: z.array(
      z.object({
        name: z.string(),
        lag: z.int().describe('Events that wait'),
        lagSeconds: z.int().describe('The age of the oldest'),
        failures: z.int().describe('Failed attempts at it'),
        stuckOn: z
          .object({ id: z.string(), type: z.enum(eventTypes) })
          .optional()
          .describe('That event, if it has failed or waited for five minutes'),
      }),
    ),
    findings: z
      .array(
        z.object({ level: z.enum(['ok', 'warn', 'FAIL']), says: z.string(), mend: z.string().optional() }),
      )
      .describe(
        'What doctor says of the sync: Auth, the schedule, refused webhooks, the outbox, reconcile, subscribers and companies',
      ),
    daily: z.array(day).describe('The last 30 days, in UTC'),
  })
  .meta({ id: 'Status' })

export type Status = z.output<typeof statusSchema>

/** Users created by reconcile signed up on some other day, so they do not count as sign-ups. */
async function readDaily(db: Database) {
  const rows = await db.execute<z.output<typeof day>>(sql`
    select to_char(day, 'YYYY-MM-DD') as day,
      count(*) filter (where type = 'user.created' and actor_type <> 'reconcile')::int as "signUps",
      count(*) filter (where type = 'customer.linked')::int as links,
      count(*) filter (where type = 'user.deleted')::int as deletions
    from generate_series(29, 0, -1) as ago
    cross join date_trunc('day', (now() at time zone 'UTC') - ago * interval '1 day') as day
    left join ${events} on type in ('user.created', 'customer.linked', 'user.deleted')
      and created_at >= day at time zone 'UTC' and created_at < (day + interval '1 day') at time zone 'UTC'
    group by 1 order by 1`)
  return [...rows]
}

function countBlockedRemovals(db: Database): Promise<number> {
  return db.$count(
    users,
    sql`id = any (array(select id from ${pending} where kind = 'erase' and cause is not null))`,
  )
}

export async function readStatus(services: Services) {
  const { db } = services
  const counts = await db
    .select({ scope: users.scope, users: count() })
    .from(users)
    .where(isNull(users.deletedAt))
    .groupBy(users.scope)

  const faults: Partial<Record<Scope, string>> = {}
  // The status page must still load while Auth is down.
  for (const scope of services.config.scopes)
    faults[scope] = await projectFault(services, scope).catch((error) =>
      isAuthTrouble(error) ? undefined : Promise.reject(error),
    )
  const health = await readSyncHealth(db)
  const { arrivals, run, subscribers } = health
  const findings = (await authFaults(services)).map(({ finding }) => finding)
  for await (const finding of findingsOf(services, health, faults)) findings.push(finding)

  const group = (name: Group) => ({
    users: counts.find(({ scope }) => (scope ?? 'unscoped') === name)?.users ?? 0,
    lastReconcile: run?.finishedAt ? { ...run.progress.tallies[name], finishedAt: run.finishedAt } : null,
  })
  const project = (scope: Scope) =>
    services.config[scope] && {
      ...group(scope),
      lastWebhookAt: arrivals[scope]?.arrivedAt ?? null,
      projectFault: faults[scope],
    }

  return {
    business: project('business'),
    client: project('client'),
    unscoped: group('unscoped'),
    reconciling: (await unfinishedRun(db)) !== undefined,
    blockedRemovals: await countBlockedRemovals(db),
    failedAvatarRemovals: await db.$count(avatarRemovals, sql`${avatarRemovals.attempts} > 1`),
    pending: health.pending,
    subscribers,
    findings,
    daily: await readDaily(db),
  }
}
