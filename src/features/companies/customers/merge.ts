import { and, eq, inArray, sql } from 'drizzle-orm'
import type { Queryable, Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { transact } from '../../../base/db/transact.ts'
import { found, invalidRequest, Problem } from '../../../base/errors.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'
import { linkByHand } from '../../../core/link/by-hand.ts'
import type { Services } from '../../../core/services.ts'
import { aliases, claimCodes } from '../tables.ts'
import { getCustomer, requireIdentity, toCustomer, userShownOn } from './customers.ts'
import { type Pair, readFields, type Side } from './merge-columns.ts'
import { checkNow, findDeferred } from './merge-deferred.ts'
import { planLink } from './merge-link.ts'
import { cannotMerge, naming } from './merge-refusal.ts'
import { deleteDropped, findMoves, moveRows, refuseChangedKeys } from './merge-rows.ts'
import { conflictsOf, planValues, withTaken } from './merge-values.ts'
import { type ProofOf, withProofs } from './proofs.ts'
import { readReferences } from './references.ts'
import { unlinkCustomer } from './undo-links.ts'

export interface Merge extends Pair {
  companyId: string
  choose?: Record<string, Side>
  dryRun?: boolean
}

type Plan = Awaited<ReturnType<typeof planMerge>>

/** Its lock also waits for, and then holds off, any new row that refers to either record. */
async function planMerge(tx: Transaction, merge: Merge, proofOf: ProofOf) {
  const { companyId, keep, drop, choose = {} } = merge
  const both = await tx
    .select()
    .from(customers)
    .where(and(eq(customers.companyId, companyId), inArray(customers.id, [keep, drop])))
    .orderBy(customers.createdAt, customers.id)
    .for('update')
  const [kept, dropped] = [
    found(both.find(({ id }) => id === keep)),
    found(both.find(({ id }) => id === drop)),
  ]

  const values = planValues(await readFields(tx, merge), choose)
  const merged = withTaken(toCustomer(kept), dropped, values)
  const link = await planLink(tx, [kept, dropped], merged.email, proofOf)
  const result = { ...merged, userId: link && !link.isUndone ? link.userId : null }
  requireIdentity(result)
  const references = await readReferences(tx)
  await refuseChangedKeys(tx, merge, references, values.taken)
  return { kept, dropped, result, values, link, references, moves: await findMoves(tx, drop, references) }
}

/** Our own tables. The dropped record's claim code and dismissals end with it. */
async function moveOwnRows(tx: Transaction, { kept, dropped, result, link }: Plan): Promise<void> {
  await tx.delete(claimCodes).where(eq(claimCodes.customerId, dropped.id))
  await tx.execute(sql`
    insert into ${undoneLinks} as kept (user_id, customer_id, is_own_doing)
    select user_id, ${kept.id}::uuid, is_own_doing from ${undoneLinks}
    where customer_id = ${dropped.id} and user_id is distinct from ${result.userId}::uuid
    on conflict (user_id, customer_id) do update set is_own_doing = kept.is_own_doing or excluded.is_own_doing`)
  await tx.delete(undoneLinks).where(eq(undoneLinks.customerId, dropped.id))
  // The discarded email stays as an alias, by which a later ban of the record would reach the wrong user.
  if (link?.isUndone && result.status !== 'banned')
    await tx.insert(undoneLinks).values({ userId: link.userId, customerId: kept.id }).onConflictDoNothing()

  // An id that was merged before may have been given to a new record since.
  await tx.delete(aliases).where(eq(aliases.id, dropped.id))
  await tx.update(aliases).set({ customerId: kept.id }).where(eq(aliases.customerId, dropped.id))
  const describe = ({ name, email, phone }: Plan['kept']) => ({
    customerId: kept.id,
    isMerged: true,
    name,
    email,
    phone,
  })
  const losesValue = (['name', 'email', 'phone'] as const).some(
    (field) => kept[field] && kept[field] !== result[field],
  )
  await tx
    .insert(aliases)
    .values([{ ...describe(dropped), id: dropped.id }, ...(losesValue ? [describe(kept)] : [])])
}

/** It sets only the columns that change. It runs after the deletion, so that a unique value can move. */
async function updateKept(
  tx: Transaction,
  { kept, dropped, result, values, link }: Plan,
  actor: Actor,
): Promise<void> {
  const changes = values.taken
    // The dropped record may refer to itself.
    .map(({ keep, drop, ...column }) => ({
      ...column,
      before: keep,
      after: drop === dropped.id ? kept.id : drop,
    }))
    .filter(({ before, after }) => before !== after)
  const set = changes.map(
    ({ quoted, type, after }) => sql`${sql.raw(quoted)} = ${after}::text::${sql.raw(type)}`,
  )
  if (result.userId)
    await linkByHand(tx, kept, result.userId, { actor, isByEmail: link?.isByEmail, alsoSet: set })
  if (changes.length === 0) return

  const isNewLink = result.userId && !kept.userId
  if (!isNewLink)
    await tx.execute(
      sql`update ${customers} set ${sql.join(set, sql`, `)}, updated_at = now() where id = ${kept.id}`,
    )
  // A trigger may tidy a value, but must not keep the old one or blank it.
  const isLost = changes.map(
    ({ quoted, before, after }) =>
      sql`${sql.raw(quoted)}::text is not distinct from ${before}::text or (${sql.raw(quoted)} is null and ${after}::text is not null)`,
  )
  if (!(await tx.$count(customers, sql`id = ${kept.id} and not (${sql.join(isLost, sql` or `)})`)))
    throw cannotMerge(
      'A trigger or a policy on companies.company_customer skips the change to the kept record.',
    )
}

async function applyMerge(services: Services, tx: Transaction, plan: Plan, actor: Actor): Promise<void> {
  const { kept, dropped, result, link, moves } = plan
  const pair = { keep: kept.id, drop: dropped.id }
  const deferred = await findDeferred(
    tx,
    moves.flatMap(({ references }) => references),
  )
  if (link?.isUndone) for (const record of [kept, dropped]) await unlinkCustomer(services, tx, record, actor)
  await moveOwnRows(tx, plan)
  await moveRows(tx, pair, moves)
  await deleteDropped(tx, dropped.id, plan.references)
  await updateKept(tx, plan, actor)
  for (const constraint of deferred) await naming(constraint, checkNow(tx, constraint))
  const about = {
    scope: result.userId ? link?.scope : null,
    userId: result.userId,
    companyId: kept.companyId,
  }
  await recordEvents(tx, actor, { type: 'customer.merged', ...about, customerId: kept.id, data: pair })
}

/** Returns the kept record as it is afterwards, or would be, with what the merge loses and moves. */
export function mergeCustomers(services: Services, db: Queryable, merge: Merge, actor: Actor) {
  const { companyId, keep, drop, dryRun = false } = merge
  if (keep === drop) throw invalidRequest([{ path: [], message: 'A record cannot be merged into itself' }])

  async function run(tx: Transaction, proofOf: ProofOf) {
    const plan = await planMerge(tx, merge, proofOf)
    const { result, values, link, moves } = plan
    const report = {
      conflicts: conflictsOf(values),
      discarded: [...values.discarded.map(({ name }) => name), ...(link?.isUndone ? ['userId'] : [])],
      moved: moves.reduce((sum, { count }) => sum + count, 0),
      dryRun,
    }
    if (dryRun) return { ...result, user: await userShownOn(tx, result, Boolean(link?.isByEmail)), ...report }

    const open = values.open.map(({ name }) => name)
    if (open.length > 0) {
      const detail = `The records differ in ${open.join(', ')}. Say in "choose" which value to keep.`
      throw Object.assign(new Problem('merge_conflict', { detail }), {
        conflicts: open.map((field) => ({ field })),
      })
    }
    await applyMerge(services, tx, plan, actor)
    return { ...(await getCustomer(tx, companyId, keep)), ...report }
  }
  return withProofs(services, (proofOf) =>
    transact(db, companyId, (tx) => naming('companies.company_customer', run(tx, proofOf))),
  )
}
