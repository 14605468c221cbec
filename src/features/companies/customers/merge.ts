import { and, eq, inArray, or, type SQL, sql } from 'drizzle-orm'
import type { Queryable, Transaction } from '../../../base/db/connect.ts'
import { isRestricted } from '../../../base/db/row-security.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { transact } from '../../../base/db/transact.ts'
import { found, invalidRequest, Problem } from '../../../base/errors.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'
import { claimCodes } from '../tables.ts'
import { getCustomer } from './customers.ts'

interface Pair {
  companyId: string
  keep: string
  drop: string
}

const TABLE = sql.raw(`'companies.company_customer'::regclass`)

const refusal = (cause: string) =>
  new Problem('conflict', { detail: `The records cannot be merged. ${cause}` })

const columnsOf = (table: SQL, numbers: SQL) => sql<string>`(
  select string_agg(quote_ident(attname), ', ' order by place)
  from unnest(${numbers}) with ordinality as key (number, place) join pg_attribute on (attrelid, attnum) = (${table}, number)
)`

/** Every foreign key to the customers' table. Postgres quotes the names. */
function readReferences(tx: Transaction) {
  return tx
    .select({
      table: sql<string>`conrelid::regclass::text`,
      columns: columnsOf(sql`conrelid`, sql`conkey`),
      targets: columnsOf(sql`confrelid`, sql`confkey`),
      // A row that we cannot see would not move, and the deletion would then take it along.
      mayLoseRows: sql<boolean>`confdeltype not in ('a', 'r') and ${isRestricted(sql`conrelid`)}`,
    })
    .from(sql`pg_constraint`)
    .where(sql`contype = 'f' and confrelid = ${TABLE} and conparentid = 0`)
    .orderBy(sql`oid`)
}

async function moveReferences(tx: Transaction, { keep, drop }: Pair): Promise<void> {
  for (const reference of await readReferences(tx)) {
    if (reference.mayLoseRows)
      throw refusal(`Row-level security on ${reference.table} may hide rows that must move.`)
    const [table, columns, targets] = [
      sql.raw(reference.table),
      sql.raw(reference.columns),
      sql.raw(reference.targets),
    ]
    const keyOf = (id: string) =>
      sql`(select ${targets} from ${customers} as target where id = ${id} and (${targets}) is not null)`
    const isLeft = sql`(${columns}) = ${keyOf(drop)}`
    await tx.execute(
      sql`update ${table} set (${columns}) = ${keyOf(keep)} where ${isLeft} and exists ${keyOf(keep)}`,
    )
    const left = await tx.select({ one: sql`1` }).from(table).where(isLeft).limit(1)
    if (left.length > 0)
      throw refusal(`Rows of ${reference.table} still refer to the dropped record by ${reference.columns}.`)
  }
}

/** Our own tables allow one claim code for a record, and one undone link for a record and a user. */
async function settleOwnRows(tx: Transaction, { keep, drop }: Pair, userId: string | null): Promise<void> {
  if (await tx.$count(claimCodes, eq(claimCodes.customerId, keep)))
    await tx.delete(claimCodes).where(eq(claimCodes.customerId, drop))
  await tx.execute(sql`
    insert into ${undoneLinks} as kept (user_id, customer_id, is_own_doing)
    select user_id, ${keep}::uuid, is_own_doing from ${undoneLinks} where customer_id = ${drop}
    on conflict (user_id, customer_id) do update set is_own_doing = kept.is_own_doing or excluded.is_own_doing`)
  const isLinkedNow = userId
    ? and(eq(undoneLinks.customerId, keep), eq(undoneLinks.userId, userId))
    : undefined
  await tx.delete(undoneLinks).where(or(eq(undoneLinks.customerId, drop), isLinkedNow))
}

/** Also fills the columns that the app has added. It is one statement, so that a unique value can move. */
async function dropAndFillBlanks(tx: Transaction, { keep, drop }: Pair): Promise<void> {
  const columns = await tx
    .select({ name: sql<string>`quote_ident(attname)` })
    .from(sql`pg_attribute`)
    .where(
      sql`attrelid = ${TABLE} and attnum > 0 and not attisdropped and attgenerated = '' and attidentity = ''`,
    )
  const isBlank = (name: string) => `coalesce(kept.${name}::text, '') = '' and dropped.${name} is not null`
  const fills = columns
    .filter(({ name }) => name !== 'updated_at')
    .map(({ name }) => `${name} = case when ${isBlank(name)} then dropped.${name} else kept.${name} end`)
  await tx.execute(sql`
    with dropped as (delete from ${customers} where id = ${drop} returning *)
    update ${customers} as kept set ${sql.raw(fills.join(', '))}, updated_at = now() from dropped where kept.id = ${keep}`)
  if (await tx.$count(customers, eq(customers.id, drop)))
    throw refusal('A trigger or a policy skips the deletion.')
}

/** Returns the kept record. */
export async function mergeCustomers(db: Queryable, pair: Pair, actor: Actor) {
  const { companyId, keep, drop } = pair
  if (keep === drop) throw invalidRequest([{ path: [], message: 'A record cannot be merged into itself' }])

  return transact(db, async (tx) => {
    // This lock also waits for, and then holds off, any new row that refers to either record.
    const both = await tx
      .select()
      .from(customers)
      .where(and(eq(customers.companyId, companyId), inArray(customers.id, [keep, drop])))
      .orderBy(customers.id)
      .for('update')
    const kept = found(both.find(({ id }) => id === keep))
    const dropped = found(both.find(({ id }) => id === drop))
    const userId = kept.userId ?? dropped.userId
    if (dropped.userId && dropped.userId !== userId)
      throw new Problem('already_linked', {
        detail: 'The records are linked to two different users. Unlink one first.',
      })

    const status = dropped.status === 'banned' ? dropped.status : kept.status
    if (status !== kept.status) await tx.update(customers).set({ status }).where(eq(customers.id, keep))
    await settleOwnRows(tx, pair, userId)
    await moveReferences(tx, pair)
    await dropAndFillBlanks(tx, pair)

    const [user] = userId
      ? await tx.select({ scope: users.scope }).from(users).where(eq(users.id, userId))
      : []
    const about = { scope: user?.scope, userId, companyId, customerId: keep }
    await recordEvents(tx, actor, { type: 'customer.merged', ...about, data: { keep, drop } })
    return getCustomer(tx, companyId, keep)
  })
}
