import { and, eq, inArray, or, sql } from 'drizzle-orm'
import { isEmpty } from '../../base/db/changed-fields.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { transact } from '../../base/db/transact.ts'
import type { Scope } from '../../base/scope.ts'
import { formatInstant, type Instant } from '../../base/time.ts'
import { type Fact, factFromAuthUser } from '../sync/fact.ts'
import { applyHearsay } from '../sync/refresh.ts'
import { isOtherProjects, merge } from '../sync/rules.ts'
import { type Account, accounts } from '../sync/tables.ts'
import type { Progress } from './progress.ts'
import { actor, count, ifReadable, inBatches, isSuspect, type Runner } from './step.ts'
import { suspects } from './tables.ts'

const PAGE_SIZE = 200
/** Each costs Auth a sort of its whole table. Past this many the listing ends, and the rows are checked by id. */
const MAX_UNREADABLE = 1000

/** Auth counts in pages, so a new size must divide the number of users that are behind us. */
function turnPage(progress: Progress, passed: number, wantedSize: number): void {
  const offset = (progress.page - 1) * (progress.pageSize ?? PAGE_SIZE) + passed
  let size = Math.min(wantedSize, progress.pageCap ?? PAGE_SIZE)
  while (offset % size !== 0) size--
  Object.assign(progress, { page: offset / size + 1, pageSize: size })
}

/** Reads one page of a project's users, and applies those that differ from their rows. */
export async function list(runner: Runner, scope: Scope): Promise<boolean> {
  const { services, run } = runner
  const { progress } = run
  const tally = progress.tallies[scope]
  const size = progress.pageSize ?? PAGE_SIZE
  const page = await ifReadable(runner.ask(() => services.project(scope).auth.listUsers(progress.page, size)))

  // One unreadable user fails the whole page, so the page is narrowed down to them.
  if (!page) {
    if (size === 1) tally.unreadable++
    turnPage(progress, Number(size === 1), Math.ceil(size / 4))
    return tally.unreadable >= MAX_UNREADABLE
  }
  const { answer, at } = page
  if (answer.length === 0) return true

  const facts = answer.map((user) => factFromAuthUser(scope, user, at, 'listing'))
  await absorb(runner, scope, facts, at)

  const alive = facts.filter((fact) => fact.kind === 'seen').map((fact) => fact.id)
  const unproven = or(isSuspect(run, scope, false), isSuspect(run, 'unscoped', false))
  await services.db.delete(suspects).where(and(unproven, inArray(suspects.userId, alive)))
  tally.listed += facts.length
  if (facts.length < size) progress.pageCap = facts.length
  turnPage(progress, facts.length, size * 4)
  return false
}

type Verdict = 'same' | 'create' | 'update' | 'bury' | 'conflict' | 'leave'

/** Spares the apply step the users whose rows are right, which in most runs is all of them. */
function compare(fact: Fact, row: UserRow | undefined, account: Account | undefined): Verdict {
  const buried = account?.deletedAt != null
  // A soft-deleted user who has a row stays a suspect, so that the limit on deletions counts them.
  if (fact.kind === 'deleted') return row || buried ? 'leave' : 'bury'
  if (isOtherProjects(row, fact)) return 'conflict'
  if (buried || !row) return 'create'
  return account && isEmpty(merge(row, account, fact).changes) ? 'same' : 'update'
}

export async function absorb(
  { services, run }: Runner,
  scope: Scope,
  facts: Fact[],
  at: Instant,
): Promise<void> {
  const among = (ids: string[]) => and(eq(accounts.scope, scope), inArray(accounts.id, ids))
  const ids = facts.map((fact) => fact.id)

  const compared = await transact(services.db, async (tx) => {
    const locked = await tx
      .select()
      .from(accounts)
      .where(among(ids))
      .orderBy(accounts.id)
      .for('no key update')
    const known = new Map(locked.map((account) => [account.id, account]))
    const rows = new Map(
      (await tx.select().from(users).where(inArray(users.id, ids))).map((row) => [row.id, row]),
    )
    const verdicts = facts.map((fact) => ({
      fact,
      verdict: compare(fact, rows.get(fact.id), known.get(fact.id)),
    }))

    // An unchanged row still takes the time of this read, or an older webhook could overwrite it later.
    const same = verdicts.filter(({ verdict }) => verdict === 'same').map(({ fact }) => fact.id)
    if (!run.dryRun) {
      const readAt = formatInstant(at)
      await tx
        .update(accounts)
        .set({
          contactAt: sql`greatest(${accounts.contactAt}, ${readAt})`,
          providersAt: sql`greatest(${accounts.providersAt}, ${readAt})`,
          standingAt: sql`greatest(${accounts.standingAt}, ${readAt})`,
        })
        .where(among(same))
    }
    return verdicts
  })

  const tally = run.progress.tallies[scope]
  const differing = compared.filter(({ verdict }) => verdict !== 'same' && verdict !== 'leave')
  await inBatches(differing, async ({ fact, verdict }) => {
    if (verdict === 'conflict') tally.conflicts++
    else if (!run.dryRun) count(tally, await applyHearsay(services, fact, actor))
    else if (verdict === 'create') tally.created++
    else if (verdict === 'update') tally.updated++
  })
}
