import { type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { only } from '../../../base/db/transact.ts'
import type { Field, Pair } from './merge-columns.ts'
import { cannotMerge, naming } from './merge-refusal.ts'
import { type Reference, withPartitions } from './references.ts'

// Moves the app's rows from the dropped record to the kept one, and makes sure that none is lost on the way.

export interface Move {
  table: string
  count: number
  /** Only those by which some row refers to the dropped record. */
  references: Reference[]
}

const valuesOf = (id: string, sources: string[]) =>
  sql`(select ${sql.raw(sources.join())} from ${customers} as target where id = ${id})`

const refersTo = (id: string, { pairs }: Reference) =>
  sql`(${sql.raw(pairs.map(([column]) => column).join())}) = ${valuesOf(
    id,
    pairs.map(([, source]) => source),
  )}`

const refersByAny = (id: string, references: Reference[]) =>
  sql.join(
    references.map((reference) => refersTo(id, reference)),
    sql` or `,
  )

/** The tables that have rows of this record. It leaves out a table that we may not read. */
export async function findMoves(tx: Transaction, id: string, all: Reference[]): Promise<Move[]> {
  const moves: Move[] = []
  for (const [table, references] of Map.groupBy(
    all.filter(({ mayRead }) => mayRead),
    ({ table }) => table,
  )) {
    const uses = references.map((reference) => sql`bool_or(${refersTo(id, reference)})`)
    const counting = tx
      .select({
        count: sql<number>`count(*)::int`,
        isUsed: sql<boolean[]>`array[${sql.join(uses, sql`, `)}]`,
      })
      .from(sql.raw(table))
      .where(refersByAny(id, references))
    const { count, isUsed } = only(await naming(table, counting))
    if (count > 0) moves.push({ table, count, references: references.filter((_, place) => isUsed[place]) })
  }
  return moves
}

function updateOf({ keep, drop }: Pair, { table, references }: Move): SQL {
  const sources = new Map(
    references.flatMap(({ pairs }) => pairs).filter(([, source]) => source !== 'company_id'),
  )
  const changes = [...sources].map(([name, source]) => {
    const isOurs = refersByAny(
      drop,
      references.filter(({ pairs }) => pairs.some(([column]) => column === name)),
    )
    // If the kept record lacks the key, the row stays where it is, and is reported.
    return sql`${sql.raw(name)} = coalesce(case when ${isOurs} then ${valuesOf(keep, [source])} end, ${sql.raw(name)})`
  })
  return sql`update ${sql.raw(table)} set ${sql.join(changes, sql`, `)} where ${refersByAny(drop, references)}`
}

/** A key other than the id, such as a card's number, would change under the rows that hold it. */
export async function refuseChangedKeys(
  tx: Transaction,
  pair: Pair,
  all: Reference[],
  taken: Field[],
): Promise<void> {
  const affected = all.filter(({ pairs }) =>
    pairs.some(([, source]) => taken.some(({ quoted }) => quoted === source)),
  )
  const [held] = [
    ...(await findMoves(tx, pair.keep, affected)),
    ...(await findMoves(tx, pair.drop, affected)),
  ]
  if (held)
    throw cannotMerge(`Rows of ${held.table} refer to a record by a column that the merge would change.`)
}

export async function moveRows(tx: Transaction, pair: Pair, all: Move[]): Promise<void> {
  const references = all.flatMap((move) => move.references)
  const moves = all
    .map((move) => ({ ...move, references: move.references.filter(({ movesByItself }) => !movesByItself) }))
    .filter((move) => move.references.length > 0)
  if (moves.length > 1 && references.some(({ isIndirect }) => isIndirect)) {
    // Postgres checks a key between two of these tables at the end of the statement, when both have moved.
    const updates = moves.map((move, place) => sql`${sql.raw(`move_${place}`)} as (${updateOf(pair, move)})`)
    await naming(
      moves.map(({ table }) => table).join(' and '),
      tx.execute(sql`with ${sql.join(updates, sql`, `)} select`),
    )
  } else for (const move of moves) await naming(move.table, tx.execute(updateOf(pair, move)))

  const [left] = await findMoves(tx, pair.drop, references)
  if (left) throw cannotMerge(`Rows of ${left.table} still refer to the dropped record.`)
}

/** How many of a table's rows this transaction has changed or deleted, also by a cascade. Null if Postgres does not count. */
async function countWrites(tx: Transaction, { tableId }: Reference): Promise<number | null> {
  const rows = await tx
    .select({
      writes: sql<
        number | null
      >`sum(pg_stat_get_xact_tuples_deleted(id) + pg_stat_get_xact_tuples_updated(id))::float8`,
    })
    .from(withPartitions(sql`${tableId}`))
    .where(sql`current_setting('track_counts')::boolean`)
  return only(rows).writes
}

/** A cascade reaches rows that a policy or a missing privilege hides from us, but Postgres's counters show it. */
export async function deleteDropped(tx: Transaction, id: string, references: Reference[]): Promise<void> {
  const watched = new Map<Reference, number | null>()
  for (const reference of references.filter(({ mayLoseRows }) => mayLoseRows))
    watched.set(reference, await countWrites(tx, reference))

  await tx.execute(sql`delete from ${customers} where id = ${id}`)
  if (await tx.$count(customers, sql`id = ${id}`))
    throw cannotMerge('A trigger or a policy on companies.company_customer skips the deletion.')
  for (const [reference, before] of watched) {
    if (before === null || before !== (await countWrites(tx, reference)))
      throw cannotMerge(
        `Row-level security or a missing privilege on ${reference.table} hides rows that must move.`,
      )
  }
}
