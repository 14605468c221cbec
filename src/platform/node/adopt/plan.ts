import { migrations } from '../../../base/db/migrations.generated.ts'
import { type Addition, type Column, type Index, readAddition } from './additions.ts'
import type { Catalog, ExistingTable, Sql } from './catalog.ts'
import { columnObstacle, keyObstacle } from './obstacles.ts'

export interface Step {
  sql: string
  /** How the statement locks or rewrites a table that the app is using. */
  effect?: string
}

export interface Plan {
  steps: Step[]
  obstacles: string[]
}

const locks = (table: string) => `LOCKS ${table} against reads and writes until the commit`
const scans = (table: string) => `LOCKS ${table} against writes until the commit, and reads all of it`
const rewrites = (table: string) =>
  `REWRITES ${table}, and locks it against reads and writes until the commit`

const startsWith = (columns: string[], first: string[]) => first.every((name, at) => columns[at] === name)

function coversIndex(index: Index, wanted: Index): boolean {
  if (wanted.method === 'gin' && !index.definition.includes('gin_trgm_ops')) return false
  const sameKind =
    index.method === wanted.method && index.partial === wanted.partial && (index.unique || !wanted.unique)
  return sameKind && startsWith(index.columns, wanted.columns)
}

/** What follows an index's keys, without the quotes, brackets and table names that Postgres rewrites. */
const clausesOf = ({ definition }: Index) =>
  / (INCLUDE|WHERE) .*/
    .exec(definition)?.[0]
    .replace(/"\w+"\.|["();]/g, '')
    .toLowerCase()

/** Postgres rewrites an expression, so only the columns and the functions in it can be compared. */
function isCopyOf(index: Index, ours: Index): boolean {
  const functions = ours.columns.flatMap((key) => key.toLowerCase().match(/\w+(?=\()/g) ?? [])
  const keys = index.columns.join().toLowerCase()
  const hasOurKeys =
    functions.length > 0 ? functions.every((name) => keys.includes(name)) : keys === ours.columns.join()
  return (
    hasOurKeys &&
    index.method === ours.method &&
    index.unique === ours.unique &&
    clausesOf(index) === clausesOf(ours)
  )
}

/**
 * The statements that drop our index of this name, if a migration before `pending` made it. Ours is the last to have
 * taken the name, so it has the longest prefix.
 */
function dropOurIndex({ tables }: Catalog, name: string, pending: string[]): string[] {
  return migrations
    .flatMap(({ statements }) => statements.filter((text) => !pending.includes(text)).map(readAddition))
    .flatMap((made) => {
      if (made.kind !== 'index' || made.index.name !== name) return []
      const [last] = (tables.get(made.table)?.indexes ?? [])
        .filter((index) => index.name.replace(/^(as_)+/, '') === name)
        .sort((a, b) => b.name.length - a.name.length)
      return last && isCopyOf(last, made.index) ? `DROP INDEX ${made.table.split('.')[0]}.${last.name};` : []
    })
}

/** Rewrites migration statements so that they add only what the database does not have yet. */
export async function planAdditions(
  sql: Sql,
  catalog: Catalog,
  statements: string[],
  leftAlone: string[],
): Promise<Plan> {
  const plan: Plan = { steps: [], obstacles: [] }
  const add = (text: string, effect?: string) => void plan.steps.push({ sql: text, effect })
  const refuse = (obstacle?: string) => void (obstacle && plan.obstacles.push(obstacle))
  const created: string[] = []
  const dropped = statements
    .map(readAddition)
    .flatMap((each) => (each.kind === 'dropped index' ? each.name : []))

  function freeName(table: string, name: string): string {
    const isTaken = catalog.takenNames.has(`${table.split('.')[0]}.${name}`)
    return isTaken ? freeName(table, `as_${name}`.slice(0, 63)) : name
  }

  async function completeColumn(table: ExistingTable, wanted: Column): Promise<void> {
    refuse(await columnObstacle(sql, table, wanted))
    const found = table.columns[wanted.name]
    const alter = `ALTER TABLE ${table.name}`
    if (!found) {
      const fillsEachRow = wanted.generated || wanted.default === 'gen_random_uuid()'
      return add(
        `${alter} ADD COLUMN "${wanted.name}" ${wanted.definition};`,
        (fillsEachRow ? rewrites : locks)(table.name),
      )
    }
    for (const label of (found.labels && wanted.labels) ?? []) {
      if (!found.labels?.includes(label)) add(`ALTER TYPE ${found.type} ADD VALUE IF NOT EXISTS '${label}';`)
    }
    if (wanted.default && !found.hasDefault)
      add(`${alter} ALTER COLUMN "${wanted.name}" SET DEFAULT ${wanted.default};`, locks(table.name))
  }

  /** Our check constraints are not added: the app may store values of its own. */
  async function completeTable(table: ExistingTable, columns: Column[], keys: string[][]): Promise<void> {
    for (const column of columns) await completeColumn(table, column)
    for (const key of keys) {
      const isKey = (index: Index) =>
        index.unique && !index.partial && `${index.columns.toSorted()}` === `${key.toSorted()}`
      if (table.indexes.some(isKey)) continue
      refuse(await keyObstacle(sql, table, key))
      add(`CREATE UNIQUE INDEX ON ${table.name} (${key.join(', ')});`, scans(table.name))
    }
  }

  async function adapt(statement: string, addition: Addition): Promise<void> {
    if (addition.kind === 'schema')
      return catalog.schemas.includes(addition.name) ? undefined : add(statement)
    // Revoking access to a whole schema would lock the app out of its own tables. Access to the tables that
    // we create is revoked at the end instead.
    if (addition.kind === 'revoke') return
    if (addition.kind === 'dropped index')
      return dropOurIndex(catalog, addition.name, statements).forEach((text) => void add(text))
    if (!('table' in addition)) return add(statement)
    if (leftAlone.includes(addition.table)) return

    const table = catalog.tables.get(addition.table)
    switch (addition.kind) {
      case 'table':
        if (table) return completeTable(table, addition.columns, addition.keys)
        created.push(addition.table)
        return add(statement.replace(/(?<=CONSTRAINT ")\w+/g, (name) => freeName(addition.table, name)))
      case 'column':
        return table ? completeColumn(table, addition.column) : add(statement)
      case 'foreign key': {
        const { column, target } = addition
        if (leftAlone.includes(target) || table?.foreignKeys.some((key) => key.column === column)) return
        const used = [addition.table, target].filter((name) => catalog.tables.has(name))
        // NOT VALID skips the table scan, and keeps existing rows that reference nothing.
        return add(
          table ? statement.replace(/;$/, ' NOT VALID;') : statement,
          used.length > 0 ? `LOCKS ${used.join(' and ')} against writes until the commit` : undefined,
        )
      }
      case 'index': {
        const { index } = addition
        if (dropped.includes(index.name) || table?.indexes.some((existing) => coversIndex(existing, index)))
          return
        return add(
          statement.replace(index.name, freeName(addition.table, index.name)),
          table && scans(table.name),
        )
      }
    }
  }

  for (const statement of statements) await adapt(statement, readAddition(statement))

  const apiRoles = await sql`select rolname::text from pg_roles where rolname in ('anon', 'authenticated')`
  if (created.length > 0 && apiRoles.length > 0)
    add(`REVOKE ALL ON ${created.join(', ')} FROM ${apiRoles.map((role) => role.rolname).join(', ')};`)
  return plan
}
