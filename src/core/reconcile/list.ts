import { and, sql } from 'drizzle-orm'
import type { Scope } from '../../base/scope.ts'
import { applyFact } from '../sync/apply.ts'
import { askAuth } from '../sync/ask-auth.ts'
import { type Fact, factFromAuthUser } from '../sync/fact.ts'
import { decide, isOtherProjects, type Policy } from '../sync/rules.ts'
import { queryStates, type State } from '../sync/state.ts'
import { markUnlisted } from './mark.ts'
import type { Progress } from './progress.ts'
import { actor, count, ifReadable, inBatches, isSuspect, PARALLEL, type Runner } from './step.ts'
import { listedPages, suspects } from './tables.ts'

/** Auth sorts its whole table for each page, whatever its size. */
const PAGE_SIZE = 4000
const COMPARED_AT_ONCE = 500
/**
 * Each unreadable user costs Auth a sort of its whole table. After this many, the listing stops and the rows
 * are checked by id.
 */
const MAX_UNREADABLE = 1000

/** A run that is past its first page and has no page size was saved by an earlier release, which used 200. */
const sizeOf = ({ page, pageSize }: Progress) => pageSize ?? (page === 1 ? PAGE_SIZE : 200)

/** Auth paginates by page number, so a new page size must divide the number of users already listed. */
function turnPage(progress: Progress, passed: number, wantedSize: number): void {
  const offset = (progress.page - 1) * sizeOf(progress) + passed
  let size = Math.min(wantedSize, progress.pageCap ?? PAGE_SIZE)
  while (offset % size !== 0) size--
  Object.assign(progress, { page: offset / size + 1, pageSize: size })
}

/** Reads one page of a project's users, and applies those that differ from their rows. */
export async function list(runner: Runner, scope: Scope): Promise<boolean> {
  const { services, run } = runner
  const { db } = services
  const { progress } = run
  const tally = progress.tallies[scope]
  const size = sizeOf(progress)
  const page = await ifReadable(runner.ask(() => services.project(scope).auth.listUsers(progress.page, size)))

  if (page ? page.answer.length === 0 : size === 1 && ++tally.unreadable >= MAX_UNREADABLE) {
    await markUnlisted(runner, scope)
    return true
  }
  if (!page) {
    // One unreadable user fails the whole page, so the page is narrowed down to them.
    turnPage(progress, Number(size === 1), Math.ceil(size / 4))
    return false
  }

  const { answer, at } = page
  const facts = answer.map((user) => factFromAuthUser(scope, user, at, 'auth'))
  for (let start = 0; start < facts.length; start += COMPARED_AT_ONCE) {
    await applyListed(runner, scope, facts.slice(start, start + COMPARED_AT_ONCE))
  }

  const alive = sql`${sql.param(facts.filter((fact) => fact.kind === 'seen').map((fact) => fact.id))}::uuid[]`
  await db.insert(listedPages).values({ runId: run.id, scope, userIds: alive })
  if (progress.tallies.unscoped.rows > 0) {
    await db
      .delete(suspects)
      .where(and(isSuspect(run, 'unscoped', false), sql`${suspects.userId} = any (${alive})`))
  }
  tally.listed += facts.length
  if (facts.length < size) progress.pageCap = facts.length
  turnPage(progress, facts.length, size * 4)
  return false
}

type Verdict = 'leave' | 'create' | 'revive' | 'update' | 'bury' | 'conflict'

/** Avoids any write for users whose rows are already right, which in most runs is all of them. */
function compare(fact: Fact, state: State, policy: Policy): Verdict {
  const buried = state.deletedAt !== null
  // A soft-deleted user who has a row becomes a suspect, so that the limit on deletions counts them.
  if (fact.kind === 'deleted') return state.rowVersion || buried ? 'leave' : 'bury'
  if (isOtherProjects(state, fact)) return 'conflict'
  if (buried) return 'revive'
  if (!state.rowVersion) return 'create'
  const { changesRow, events } = decide(state, fact, policy)
  return state.confirmationsAt === null || changesRow || events.length > 0 ? 'update' : 'leave'
}

export async function applyListed(
  { services, run, ask }: Runner,
  scope: Scope,
  facts: Fact[],
): Promise<void> {
  const tally = run.progress.tallies[scope]
  const states = await queryStates(
    services.db,
    scope,
    facts.map(({ id }) => ({ userId: id })),
  )
  const differing = facts.flatMap((fact, place) => {
    const state = states[place]
    const verdict = state && compare(fact, state, services.config)
    return !verdict || verdict === 'leave' ? [] : { fact, state, verdict }
  })

  type Item = (typeof differing)[number]

  async function settle({ fact, state, verdict }: Item): Promise<void> {
    if (verdict === 'conflict') tally.conflicts++
    else if (run.dryRun) {
      if (verdict !== 'bury') tally[verdict === 'update' ? 'updated' : 'created']++
    } else if (verdict === 'revive') {
      // The listing may be older than the tombstone.
      const { answer } = await ask(() => askAuth(services, fact, state))
      if (answer.fact.kind === 'seen')
        count(tally, answer.fact, await applyFact(services, answer.fact, actor))
    } else count(tally, fact, await applyFact(services, fact, actor, { known: state }))
  }
  // Plain writes that start together share a statement. The others take several each.
  const isPlain = ({ fact, verdict }: Item) =>
    verdict !== 'revive' && fact.kind === 'seen' && !fact.ban?.bannedUntil
  await inBatches(differing.filter(isPlain), COMPARED_AT_ONCE, settle)
  await inBatches(
    differing.filter((item) => !isPlain(item)),
    PARALLEL,
    settle,
  )
}
