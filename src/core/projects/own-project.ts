import { and, eq, inArray, isNull, or, type SQL, sql } from 'drizzle-orm'
import { settingOf } from '../../base/config.ts'
import { adoption } from '../../base/db/tables/internal.ts'
import { users } from '../../base/db/tables/users.ts'
import { misconfigured } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { isAuthTrouble, UnreadableUser } from '../../base/supabase/auth-failure.ts'
import { SECOND } from '../../base/time.ts'
import type { Project, Services } from '../services.ts'
import { projects } from './tables.ts'

// A wrong project has none of our users, which looks just as if they had all been deleted. So each scope
// records its project's URL, and a project at another URL must first show that it has the scope's users.

const SAMPLE_SIZE = 100
const AT_ONCE = 5
/** The check stops early once known users outnumber unknown ones by this many, or the reverse. */
const CLEAR_LEAD = 10
const CHECK_AGAIN_AFTER = 30 * SECOND
const ASK_AGAIN_AFTER_OUTAGE = 5 * SECOND

export type ProjectMatch =
  /** `empty`: the scope has no rows, so any project may take it. `proven`: it is not on record, but knows our users. */
  | { is: 'ours' | 'empty' | 'proven' }
  /** `doubted`: it does not know our users, but no other project is on record. */
  | { is: 'foreign' | 'doubted'; fault: string }

/**
 * The projects that this process accepts. `unrivalled`: it is not on record, but no other project is either.
 */
const accepted = new WeakMap<Project, 'on record' | 'unrivalled'>()
const failedChecks = new WeakMap<Project, { until: number; result: ProjectMatch | Error }>()

/** A user whom Auth cannot read counts as known: Auth has a row for them, or it would not have failed. */
const knows = ({ auth }: Project, id: string): Promise<boolean> =>
  auth.getUser(id).then(Boolean, (error) => (error instanceof UnreadableUser ? true : Promise.reject(error)))

/** Asks about the same users every time, so that a wrong project cannot pass by luck on a retry. */
async function knowsUsers(project: Project, ids: string[], enough: 'any' | 'most' | 'all'): Promise<boolean> {
  let lead = 0
  for (let start = 0; start < ids.length; start += AT_ONCE) {
    const answers = await Promise.all(ids.slice(start, start + AT_ONCE).map((id) => knows(project, id)))
    if (enough === 'any' && answers.includes(true)) return true
    if (enough === 'all' && answers.includes(false)) return false
    for (const isKnown of answers) lead += isKnown ? 1 : -1
    if (enough === 'most' && Math.abs(lead) >= CLEAR_LEAD) break
  }
  return lead > 0
}

async function readRecord({ db }: Services, scope: Scope) {
  const [record] = await db
    // now() keeps the answer out of Hyperdrive's cache.
    .select({ url: projects.url, witnesses: projects.witnesses, readAt: sql`now()` })
    .from(projects)
    .where(eq(projects.scope, scope))
  return record
}

/** The scope's rows, and adopted rows with no scope, which may turn out to belong to it. */
const mayBelongTo = (scope: Scope): SQL | undefined =>
  or(eq(users.scope, scope), and(isNull(users.scope), sql`exists (select from ${adoption})`))

/** The users whom a project is asked about: the scope's own, or else adopted ones with no scope. */
async function findSampleUsers({ db }: Services, scope: Scope, among?: string[]) {
  const find = (which?: SQL) =>
    db
      .select({ id: users.id, readAt: sql`now()` })
      .from(users)
      .where(and(which, isNull(users.deletedAt), among && inArray(users.id, among)))
      .orderBy(users.id)
      .limit(SAMPLE_SIZE)
  const own = await find(eq(users.scope, scope))
  const rows = own.length > 0 ? own : await find(mayBelongTo(scope))
  return { ids: rows.map((row) => row.id), haveScope: own.length > 0 }
}

/** Finds out whether the configured project is the scope's own. It changes nothing. */
export async function examineProject(services: Services, scope: Scope): Promise<ProjectMatch> {
  const { url } = services.project(scope).config
  const record = await readRecord(services, scope)
  if (record?.url === url) return { is: 'ours' }

  const earlier = record?.witnesses && (await findSampleUsers(services, scope, record.witnesses))
  const { ids, haveScope } = earlier?.ids.length ? earlier : await findSampleUsers(services, scope)
  if (ids.length === 0) return { is: 'empty' }
  // Even the right project may lack many adopted rows, so one match is enough. Reconcile deletes no row that
  // Auth has never reported.
  const enough = !haveScope || (!record?.url && (await services.db.$count(adoption)) > 0) ? 'any' : 'most'
  if (await knowsUsers(services.project(scope), ids, enough)) return { is: 'proven' }

  // Rows with no scope may all be the other project's. A sample of many can miss this project's few.
  const other = services.config.scopes.find((name) => name !== scope)
  if (
    !haveScope &&
    other &&
    (await knowsUsers(services.project(other), ids, ids.length < SAMPLE_SIZE ? 'all' : 'most'))
  )
    return { is: 'empty' }

  const setting = settingOf(services.project(scope).config, 'SUPABASE_URL')
  const origin = record?.url ? `belong to the project ${record.url}` : 'may belong to another project'
  return {
    is: record?.url ? 'foreign' : 'doubted',
    fault: `The ${scope} users here ${origin}, but ${setting} is ${url}, which does not know most of them. Correct the setting. If it is already right, run: auth-sync reconcile --accept-project`,
  }
}

/** Returns a message if the configured project is not the one that the scope's users belong to. */
export async function projectFault(services: Services, scope: Scope): Promise<string | undefined> {
  const match = await examineProject(services, scope)
  return 'fault' in match ? match.fault : undefined
}

export async function recordProject(services: Services, scope: Scope): Promise<void> {
  const values = { url: services.project(scope).config.url, witnesses: null }
  await services.db
    .insert(projects)
    .values({ scope, ...values })
    .onConflictDoUpdate({ target: projects.scope, set: values })
  accepted.set(services.project(scope), 'on record')
}

/**
 * Examines the project, and records it if it has our users. A scope with no rows is recorded only with
 * `mayTakeEmptyScope`.
 */
export async function examineAndRecordProject(
  services: Services,
  scope: Scope,
  mayTakeEmptyScope: boolean,
): Promise<ProjectMatch> {
  const project = services.project(scope)
  const match = await examineProject(services, scope)
  if (match.is === 'ours') accepted.set(project, 'on record')
  else if (match.is === 'proven' || (match.is === 'empty' && mayTakeEmptyScope))
    await recordProject(services, scope)
  else if ('fault' in match) {
    accepted.delete(project)
    failedChecks.set(project, { until: services.now() + CHECK_AGAIN_AFTER, result: match })
    services.log.error('wrong project', { scope, reason: match.fault })
  }
  return match
}

/** The same, with the result cached and shared, so that requests do not each call Auth. */
async function cachedProjectMatch(
  services: Services,
  scope: Scope,
  mayTakeEmptyScope: boolean,
): Promise<ProjectMatch> {
  const project = services.project(scope)
  function known(): ProjectMatch | Error | undefined {
    const lost = failedChecks.get(project)
    return isOnRecord(project)
      ? { is: 'ours' }
      : lost && services.now() < lost.until
        ? lost.result
        : undefined
  }
  const result = await services.semaphores.oneAtATime.share(scope, known, () =>
    examineAndRecordProject(services, scope, mayTakeEmptyScope).catch((error) => {
      if (isAuthTrouble(error))
        failedChecks.set(project, { until: services.now() + ASK_AGAIN_AFTER_OUTAGE, result: error })
      throw error
    }),
  )
  if (result instanceof Error) throw result
  return result
}

export const isAccepted = (project: Project): boolean => accepted.has(project)
export const isOnRecord = (project: Project): boolean => accepted.get(project) === 'on record'

/**
 * Call this before trusting anything from the project. If there are rows but no project is on record, it
 * refuses nobody.
 */
export async function requireOwnProject(services: Services, scope: Scope): Promise<void> {
  const project = services.project(scope)
  if (accepted.has(project)) return

  const record = await readRecord(services, scope)
  if (record?.url === services.project(scope).config.url) return void accepted.set(project, 'on record')
  const witnesses = record?.url ? [] : (await findSampleUsers(services, scope)).ids
  if (witnesses.length > 0) {
    // Leave the check to the chores and reconcile, so that this request does not wait for Auth.
    await services.db.insert(projects).values({ scope, witnesses }).onConflictDoNothing()
    return void accepted.set(project, 'unrivalled')
  }
  const match = await cachedProjectMatch(services, scope, true)
  if (match.is === 'foreign') throw misconfigured(match.fault)
}

/**
 * For a token that failed to verify. If the wrong project is configured, this throws `misconfigured`, because
 * a 401 would sign our own users out.
 */
export async function throwIfWrongProject(services: Services, scope: Scope, userId: string): Promise<void> {
  const record = await readRecord(services, scope)
  if (record?.url === services.project(scope).config.url) return
  const hasRow = async () =>
    (await services.db.$count(users, and(eq(users.id, userId), mayBelongTo(scope)))) > 0
  const match = record?.url || (await hasRow()) ? await cachedProjectMatch(services, scope, false) : undefined
  if (match && 'fault' in match) throw misconfigured(match.fault)
}
