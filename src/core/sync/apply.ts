import { eq } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { isRefusal, isUniqueViolation } from '../../base/db/failures.ts'
import { prepared } from '../../base/db/prepared.ts'
import { users } from '../../base/db/tables/users.ts'
import { only, transact } from '../../base/db/transact.ts'
import { erase, eraseAtOnce } from '../erase/erase.ts'
import type { Actor, EventType } from '../events/types.ts'
import type { Services } from '../services.ts'
import type { Fact } from './fact.ts'
import { lockAccount } from './locks.ts'
import { type Decision, decide, type Policy } from './rules.ts'
import { saveAll, saveSoon } from './save.ts'
import { type Asked, queryStates, readState, type State } from './state.ts'

export interface Outcome extends Pick<Decision, 'needsRead'> {
  /** The user as they now stand. Absent if they are deleted, the id is the other project's, or the fact was too old. */
  user?: State
  events: EventType[]
  /** The state that the decision was made on still shows the user rightly. */
  rowKept?: boolean
}

function askedBy(fact: Fact): Asked {
  const token = fact.kind === 'seen' ? fact.session?.token : undefined
  return token ?? { userId: fact.id }
}

function outcomeOf({ events, needsRead }: Decision, fact: Fact, saved?: State): Outcome {
  return {
    user: fact.kind === 'seen' ? saved : undefined,
    events: events.map((event) => event.type),
    needsRead,
  }
}

/**
 * The one way in for what Supabase says, whether a token, a webhook or the admin API said it. It decides
 * on the state as it was last read, and stores that in one statement if nothing has moved since.
 */
export async function applyFact(
  { db, config }: Services,
  fact: Fact,
  actor: Actor,
  known?: State,
): Promise<Outcome> {
  const state = known ?? (await readState(db, fact.scope, askedBy(fact)))
  const decision = decide(state, fact, config)
  const { next } = decision
  if (!next) return outcomeOf(decision, fact)

  const write = { ...decision, next, state, fact, actor }
  const saved = await (decision.erases ? eraseAtOnce(db, write) : saveSoon(db, fact.scope, write)).catch(
    (error) =>
      // The statement may have failed for another user's sake, or for one that the slow way can get round.
      isRefusal(error) ? undefined : Promise.reject(error),
  )
  if (saved) return { ...outcomeOf(decision, fact, saved), rowKept: !decision.changesRow }

  const slowly = () => transact(db, (tx) => applyLocked(tx, config, fact, actor))
  // No lock can keep the other project, or the app, from inserting this id meanwhile.
  return slowly().catch((error) => (isUniqueViolation(error) ? slowly() : Promise.reject(error)))
}

/** The same rules and the same statement, with the user locked first. The locks last until the transaction ends. */
export async function applyLocked(
  tx: Transaction,
  config: Policy,
  fact: Fact,
  actor: Actor,
): Promise<Outcome> {
  await lockAccount(tx, fact)
  await prepared(tx.select({ id: users.id }).from(users).where(eq(users.id, fact.id)).for('no key update'))
  const state = only([...(await queryStates(tx, fact.scope, [askedBy(fact)]))])
  const decision = decide(state, fact, config)
  const { next } = decision
  if (!next) return outcomeOf(decision, fact)

  const write = { ...decision, next, state, fact, actor }
  const saved = decision.erases ? await erase(tx, write) : (await saveAll(tx, fact.scope, [write]))[0]
  return saved ? outcomeOf(decision, fact, saved) : applyLocked(tx, config, fact, actor)
}
