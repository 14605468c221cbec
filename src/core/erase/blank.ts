import { and, eq, getTableColumns, isNull, or, type SQL, sql } from 'drizzle-orm'
import type { PgColumn, PgTable } from 'drizzle-orm/pg-core'
import { isLockTimeout, isRefusal, isStatementTimeout, Obstacle } from '../../base/db/failures.ts'
import { inSteps } from '../../base/db/in-steps.ts'
import { statement, toQuery } from '../../base/db/statement.ts'
import { companyMembers } from '../../base/db/tables/companies.ts'
import {
  blankProfile,
  blankPublicProfile,
  userProfiles,
  userPublicProfiles,
} from '../../base/db/tables/profiles.ts'
import { users } from '../../base/db/tables/users.ts'
import { SECOND } from '../../base/time.ts'
import { withRowValues } from '../users/copies.ts'
import { blankRow } from '../users/rules.ts'
import { type Erasure, idIfDeleted, runStep } from './step.ts'

/** How far past its deadline an erasure may run, so that at least one step is made in each table. */
const OVERTIME = 3 * SECOND

const isTimeout = (error: unknown) => isLockTimeout(error) || isStatementTimeout(error)

/**
 * For a user row that cannot be deleted because of the app's tables. It clears all but the id and the scope,
 * and deletes whatever would have cascaded. Returns the database's first refusal of one of those rows.
 */
export async function blankUser(erasure: Erasure): Promise<unknown> {
  const { db, scope, deadline } = erasure
  // If the user's own row is locked or slow, so is every step after this one.
  await update(erasure, users, users.id, { scope, deletedAt: sql`now()` }, isNull(users.deletedAt))
  await blank(erasure, users, users.id, { ...blankRow, avatarKey: null })
  await runStep(erasure, blankCopies(db, erasure.id, scope))

  const steps = [
    ...(await cascades(db)).map((cascade) => () => followCascade(erasure, cascade)),
    // The app's foreign key may point at a profile or a membership, so that those cannot be deleted either.
    () => blank(erasure, userProfiles, userProfiles.userId, blankProfile),
    () => blank(erasure, userPublicProfiles, userPublicProfiles.userId, blankPublicProfile),
    () => blank(erasure, companyMembers, companyMembers.userId, { isActive: false, roleLabel: null }),
  ]
  let refusal: unknown
  for (const step of steps) {
    if (Date.now() > deadline + OVERTIME) break
    await step().catch((error) => {
      if (isRefusal(error)) refusal ??= error
      else if (!(error instanceof Obstacle)) throw error
    })
  }
  return refusal
}

/** A value that could not be blanked stays known as a copy, in case the user comes back. */
const blankCopies = statement(sql`
  update auth_sync.copy as c set fields = ${withRowValues(sql`c.fields`)}, said = '{}', displaced = '{}', record_name = null from users.users as u
  where u.id = ${idIfDeleted(sql`$1`, sql`$2`)} and c.user_id = $1`)

/** Returns false if a constraint or a trigger refuses. */
async function update(
  erasure: Erasure,
  table: PgTable,
  key: PgColumn,
  values: object,
  where?: SQL,
): Promise<boolean> {
  const { db, id, scope } = erasure
  const query = db
    .update(table)
    .set(values)
    .where(and(eq(key, idIfDeleted(sql`${id}`, sql`${scope}`)), where))
  return runStep(erasure, toQuery(db, query)).then(
    () => true,
    (error) => (isRefusal(error) && !isTimeout(error) ? false : Promise.reject(error)),
  )
}

/** Column by column if need be, because a constraint of the app may refuse one blank. A row that is blank already is not written. */
async function blank(erasure: Erasure, table: PgTable, key: PgColumn, values: object): Promise<void> {
  const columns = getTableColumns(table)
  const set = (some: [string, unknown][]) => {
    const differing = some.map(([name, value]) =>
      value === null
        ? sql`${columns[name]} is not null`
        : sql`${columns[name]} is distinct from ${sql.param(value, columns[name])}`,
    )
    return update(erasure, table, key, Object.fromEntries(some), or(...differing))
  }
  if (await set(Object.entries(values))) return
  for (const entry of Object.entries(values)) await set([entry])
}

interface Cascade {
  table: string
  column: string
  action: 'delete' | 'update'
}

/**
 * Every table whose rows are deleted with a user: the app's tables that cascade, and ours even if they were
 * adopted without a cascade.
 */
const cascades = statement<Cascade>(sql`
  select conrelid::regclass::text as table, quote_ident(attname) as column, action
  from pg_constraint join pg_attribute on attrelid = conrelid and array[attnum] = conkey,
    lateral (select case
      when confdeltype = 'n' then 'update'
      when confdeltype = 'c' or (attname = 'user_id' and conrelid in (
        to_regclass('users.user_profile'), to_regclass('users.user_public_profile'), to_regclass('companies.company_member')
      )) then 'delete'
    end as action) as chosen
  where confrelid = 'users.users'::regclass and conparentid = 0 and has_table_privilege(conrelid, action)
    and conrelid <> 'auth_sync.copy'::regclass
    -- Customer records are unlinked with their events.
    and (conrelid, attname) <> ('companies.company_customer'::regclass, 'user_id')`)

function followCascade(erasure: Erasure, { table, column, action }: Cascade): Promise<void> {
  const { db, id, scope, deadline } = erasure
  const change = action === 'delete' ? `delete from ${table}` : `update ${table} set ${column} = null`
  const some = statement(sql`
    ${sql.raw(change)} where ${sql.raw(column)} = $1 and ctid = any (array(
      select ctid from ${sql.raw(table)} where ${sql.raw(column)} = ${idIfDeleted(sql`$1`, sql`$2`)} limit $3 offset $4
    ))`)
  return inSteps(
    deadline,
    async (size, skip) => (await runStep(erasure, some(db, id, scope, size, skip)))[0].count,
  )
}
