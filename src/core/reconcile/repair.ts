import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { isRefusal } from '../../base/db/failures.ts'
import { only } from '../../base/db/transact.ts'
import type { Scope } from '../../base/scope.ts'
import type { Account } from '../access/account.ts'
import { Outdated, untilStored } from '../access/outdated.ts'
import type { Fact, UserKey, UserSnapshot } from '../projects/fact.ts'
import { applyFact } from '../sync/apply.ts'
import { askAuth } from '../sync/ask-auth.ts'
import { applyDeletion } from '../sync/delete.ts'
import { countReplaced } from '../users/replaced.ts'
import { changesAccount, type Decision, decide, liveRow, touchesRow } from '../users/rules.ts'
import { saveNewUsers } from '../users/save.ts'
import { queryStates, readState, type State } from '../users/state.ts'
import { actor, count, ifReadable, inParallel, type Runner } from './step.ts'

/**
 * A listing cannot read its users' accounts before it asks Auth, because it does not know their ids yet. But a
 * version is a transaction id, and those only grow. So it reads the lowest that a later write can have.
 */
export async function readNextVersion(db: Database): Promise<string> {
  const next = sql`select pg_snapshot_xmax(pg_current_snapshot())::xid::text as version, now()`
  return only([...(await db.execute<{ version: string }>(next))]).version
}

/** Transaction ids wrap around at 32 bits. */
const isOlder = ({ version }: Account, than: string) =>
  version === null || ((Number(than) - Number(version)) | 0) > 0

/** In most runs every row is already right, and nothing is written. */
function differs(state: State, decision: Decision): boolean {
  const { confirmationsAt, bannedUntil } = state.account
  return (
    decision.accountEvents.some(({ type }) => type === 'user.confirmed') ||
    confirmationsAt === null ||
    bannedUntil !== decision.account.bannedUntil ||
    changesAccount(state, decision) ||
    touchesRow(state, decision)
  )
}

/** Makes a user's rows agree with Auth's answer, or in a dry run counts what that would change. */
async function repair({ services, run }: Runner, fact: UserSnapshot, state: State): Promise<void> {
  const tally = run.progress.tallies[fact.scope]
  const decision = decide(state, fact, services)
  if (!decision) tally.conflicts++
  else if (!differs(state, decision)) return
  else if (!run.dryRun) count(tally, fact, await applyFact(services, fact, actor, state))
  else if (!liveRow(state)) tally.created++
  else {
    if (decision.rowEvents.length + decision.accountEvents.length > 0) tally.updated++
    tally.replaced = countReplaced(tally.replaced, state.row, decision.changes)
  }
}

/** Asks Auth about one user, and repairs their rows. Only with `mayErase` is a missing user deleted. */
export function repairById(runner: Runner, user: UserKey, mayErase = false): Promise<'missing' | undefined> {
  const { services, run, ask } = runner
  const tallies = run.progress.tallies
  async function askAndRepair(state: State): Promise<'missing' | undefined> {
    const answer = await ifReadable(ask(() => askAuth(services, user)))
    // The listing has most likely counted them already.
    if (!answer) tallies[user.scope].unreadable ||= 1
    else if (answer.fact.kind === 'seen') await repair(runner, answer.fact, state)
    else if (!mayErase) return 'missing'
    else {
      const isOrdered = runner.overrides.deleteUnknown
      const outcome = await applyDeletion(services, answer.fact, actor, state.account, { isOrdered })
      count(tallies[state.row && !state.row.scope ? 'unscoped' : user.scope], answer.fact, outcome)
      return 'missing'
    }
    return undefined
  }
  return untilStored(() => readState(services.db, user.scope, { userId: user.id }), askAndRepair)
}

interface Listed {
  fact: Fact
  state: State
}

/** Inserts the users whom we have never heard of in one transaction, and returns the others. */
async function insertNew({ services, run }: Runner, scope: Scope, listed: Listed[]): Promise<Listed[]> {
  const fresh = listed.flatMap(({ fact, state }) => {
    if (fact.kind === 'deleted' || state.row || state.account.version) return []
    const decision = decide(state, fact, services)
    return decision ? { state, fact, decision, actor } : []
  })
  if (run.dryRun || fresh.length === 0) return listed
  try {
    await saveNewUsers(services.db, scope, fresh)
  } catch (error) {
    // One at a time, only the users at fault will fail.
    if (isRefusal(error)) return listed
    throw error
  }
  run.progress.tallies[scope].created += fresh.length
  const inserted = new Set<Fact>(fresh.map(({ fact }) => fact))
  return listed.filter(({ fact }) => !inserted.has(fact))
}

/** Repairs the users of one listing, which was asked for when `nextVersion` was still unused. */
export async function repairListed(
  runner: Runner,
  scope: Scope,
  facts: Fact[],
  nextVersion: string,
): Promise<void> {
  const { services, run } = runner
  const asked = facts.map(({ id }) => ({ userId: id }))
  const states = await queryStates(services.db, scope, asked)
  const listed = facts.map((fact, place) => ({ fact, state: states[place] as State }))

  async function repairOne({ fact, state }: Listed): Promise<void> {
    const { account, row } = state
    if (fact.kind === 'seen') {
      const decision = decide(state, fact, services)
      // A listing is not enough to bring a deleted user back.
      const isTrusted = isOlder(account, nextVersion) && account.deletedAt === null
      if (!isTrusted && decision && differs(state, decision)) throw new Outdated()
      await repair(runner, fact, state)
      // A soft-deleted user who has a row becomes a suspect, so that the limit on deletions counts them.
    } else if (!row && account.deletedAt === null && isOlder(account, nextVersion) && !run.dryRun)
      count(run.progress.tallies[scope], fact, await applyDeletion(services, fact, actor, account))
  }
  await inParallel(await insertNew(runner, scope, listed), (each) =>
    repairOne(each).catch(async (error) => {
      if (!(error instanceof Outdated)) throw error
      await repairById(runner, each.fact)
    }),
  )
  await runner.holdLease()
}
