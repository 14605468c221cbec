import { and, eq, inArray, or, sql } from 'drizzle-orm'
import { isEmpty } from '../../db/changed-fields.ts'
import { type UserRow, users } from '../../db/tables/users.ts'
import { transact } from '../../db/transact.ts'
import type { Scope } from '../../scope.ts'
import { formatInstant, type Instant } from '../../time.ts'
import { type Fact, factFromAuthUser } from '../fact.ts'
import { applyHearsay } from '../refresh.ts'
import { isOtherProjects, merge, showsNewAccount } from '../rules.ts'
import { type Account, accounts } from '../tables.ts'
import { actor, count, inBatches, isSuspect, type Runner } from './step.ts'
import { suspects } from './tables.ts'

const PAGE_SIZE = 200

/** Reads one page of a project's users, and applies those that differ from their rows. */
export async function list(runner: Runner, scope: Scope): Promise<boolean> {
  const { services, run } = runner
  const { answer, at } = await runner.ask(() =>
    services.projects[scope].auth.listUsers(run.progress.page, PAGE_SIZE),
  )
  if (answer.length === 0) return true

  const facts = answer.map((user) => factFromAuthUser(scope, user, at, 'listing'))
  await absorb(runner, scope, facts, at)

  const alive = facts.filter((fact) => fact.kind === 'seen').map((fact) => fact.id)
  const unproven = or(isSuspect(run, scope, false), isSuspect(run, 'unscoped', false))
  await services.db.delete(suspects).where(and(unproven, inArray(suspects.userId, alive)))
  run.progress.tallies[scope].listed += facts.length
  run.progress.page++
  return false
}

type Verdict = 'same' | 'create' | 'update' | 'bury' | 'conflict' | 'leave'

/** Spares the apply step the users whose rows are right, which in most runs is all of them. */
function compare(fact: Fact, row: UserRow | undefined, account: Account | undefined): Verdict {
  const buried = account?.deletedAt != null
  // A soft-deleted user who has a row stays a suspect, so that the limit on deletions counts them.
  if (fact.kind === 'deleted') return row || buried ? 'leave' : 'bury'
  if (isOtherProjects(row, fact)) return 'conflict'
  if (account && buried) return showsNewAccount(account, fact) ? 'create' : 'leave'
  if (!row) return 'create'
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
