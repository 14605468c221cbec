import type { Column } from './additions.ts'
import type { ExistingColumn, ExistingTable, Sql } from './catalog.ts'

// What prevents adopting one of the app's tables. Each message names the table, the column and the fix.

const USERS = 'users.users'
const TEXT = String.raw`(text|character varying(\(\d+\))?|(\w+\.)?citext)`

/** For each type of ours, the existing types that are accepted in its place. */
const compatibleTypes: Record<string, RegExp> = {
  text: new RegExp(`^${TEXT}$`),
  'text[]': new RegExp(`^${TEXT}\\[]$`),
  'timestamp with time zone': /^timestamp(\(\d\))? with(out)? time zone$/,
  jsonb: /^jsonb?$/,
  integer: /^(integer|smallint|bigint)$/,
}

function hasCompatibleType(wanted: Column, { type, labels }: ExistingColumn): boolean {
  if (labels) return wanted.labels !== undefined
  return (
    type.replaceAll(' ', '') === wanted.type.replaceAll(' ', '') ||
    (compatibleTypes[wanted.type]?.test(type) ?? false)
  )
}

async function hasRow(sql: Sql, table: ExistingTable, rest: string): Promise<boolean> {
  return (await sql.unsafe(`select from ${table.name} ${rest} limit 1`)).length > 0
}

export async function columnObstacle(
  sql: Sql,
  table: ExistingTable,
  wanted: Column,
): Promise<string | undefined> {
  const { name } = wanted
  const found = table.columns[name]
  const says = (fault: string, fix: string) => `${table.name}.${name} ${fault}. ${fix}`
  const alter = `alter table ${table.name} alter column ${name}`

  if (!found) {
    return wanted.notNull && !wanted.default
      ? says('is missing', `Add it as ${wanted.type} and fill it, or rename the column that holds it.`)
      : undefined
  }
  if (!hasCompatibleType(wanted, found))
    return says(
      `is ${found.type}, and must be ${wanted.type}`,
      `Change its type, or rename it so that adopt can add its own column.`,
    )
  if (found.generated !== wanted.generated)
    return says(
      found.generated
        ? 'is a generated column, but auth-sync must write to it'
        : 'is an ordinary column, but auth-sync needs the name for a generated one',
      'Rename it.',
    )

  // NOT NULL on other columns only fails one request with a clear 409. On these columns it would break
  // sign-in or deletion.
  const needsNull =
    table.name === USERS
      ? name !== 'scope'
      : table.name === 'companies.company_customer' && name === 'user_id'
  if (needsNull && found.notNull && !wanted.notNull)
    return says('must allow null', `Run: ${alter} drop not null`)

  const readsEveryRow = wanted.notNull && wanted.default && !found.notNull
  if (readsEveryRow && (await hasRow(sql, table, `where "${name}" is null`))) {
    return says(
      'is null in some rows',
      `Run: update ${table.name} set ${name} = ${wanted.default} where ${name} is null`,
    )
  }
  if (table.name !== USERS) return undefined
  if (name === 'scope' && (await hasRow(sql, table, "where scope::text not in ('business', 'client')"))) {
    return says('has values other than business, client and null', 'Set those to null, or rename the column.')
  }
  if (name === 'deleted_at' && (await hasRow(sql, table, 'where deleted_at is not null'))) {
    return says(
      'is set in some rows. auth-sync uses this column itself, and would make those users active again',
      'Rename it, or delete those rows.',
    )
  }
  return undefined
}

export async function keyObstacle(
  sql: Sql,
  table: ExistingTable,
  key: string[],
): Promise<string | undefined> {
  if (!key.every((name) => table.columns[name])) return undefined
  const repeats = `where (${key}) is not null group by ${key} having count(*) > 1`
  return (await hasRow(sql, table, repeats))
    ? `${table.name} (${key.join(', ')}) must be unique, and has duplicates. Merge or delete the rows that this query finds: select ${key} from ${table.name} ${repeats}`
    : undefined
}

/** `inserts` says whether we add rows to the table. `ours` lists the columns that our migrations define. */
export function tableObstacles(table: ExistingTable, ours: string[], inserts: boolean): string[] {
  const { name } = table
  if (!table.isTable) return [`${name} is not a table. Rename it.`]
  if (!table.isOwned) return [`${name} belongs to another role. Run this command as its owner.`]

  const required = Object.entries(table.columns).filter(
    ([column, { notNull, hasDefault }]) => inserts && notNull && !hasDefault && !ours.includes(column),
  )
  const uniqueEmails = table.indexes.filter(
    ({ unique, partial, columns }) =>
      name === USERS && unique && !partial && /\bemail\b/.test(`${columns}`) && !columns.includes('id'),
  )
  return [
    ...required.map(
      ([column]) =>
        `${name}.${column} is NOT NULL, and auth-sync has no value for it. Give it a default, or run: alter table ${name} alter column ${column} drop not null`,
    ),
    ...uniqueEmails.map(
      (index) =>
        `${name}.email is unique, but a business user and a client may share an email, and users who sign in by phone all have an empty one. Drop ${index.name}, and make it a plain index if you need one.`,
    ),
  ]
}
