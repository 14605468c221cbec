import type postgres from 'postgres'
import { migrationDates, tableNames } from './migrations.generated.ts'

export interface SchemaState {
  /** Whether our table of applied migrations exists. */
  isManaged: boolean
  isAdopted: boolean
  /** Tables that the app created under names that we use, in a database that we have never migrated. */
  unadopted: string[]
  /** The dates of the migrations that are not applied. */
  pending: number[]
  leftAlone: string[]
}

export async function readSchemaState(sql: postgres.Sql | postgres.TransactionSql): Promise<SchemaState> {
  const [has] = await sql`
    select to_regclass('auth_sync.migration') is not null as journal, to_regclass('auth_sync.adoption') is not null as adoption, now()`
  const applied = has?.journal ? await sql`select written_at::text, now() from auth_sync.migration` : []
  const [adoption] = has?.adoption ? await sql`select left_alone, now() from auth_sync.adoption` : []
  const found = has?.journal
    ? []
    : await sql`select name, now() from unnest(${tableNames}::text[]) as name where to_regclass(name) is not null`
  return {
    isManaged: Boolean(has?.journal),
    isAdopted: adoption !== undefined,
    unadopted: found.map((row) => row.name),
    pending: migrationDates.filter((date) => !applied.some((row) => Number(row.written_at) === date)),
    leftAlone: adoption?.left_alone ?? [],
  }
}

/** Says what must be run before a service that uses these tables can work, if anything. */
export function schemaFault(
  { unadopted, pending, leftAlone }: SchemaState,
  usedTables: string[],
): { says: string; mend: string } | undefined {
  const theirs = [...unadopted, ...leftAlone.filter((table) => usedTables.includes(table))]
  if (theirs.length > 0) {
    return {
      says: `it has existing tables that are not adopted yet: ${theirs.join(', ')}`,
      mend: 'To see what adopting them would change, run: auth-sync adopt --dry-run',
    }
  }
  return pending.length > 0
    ? { says: `${pending.length} migration(s) are not applied`, mend: 'Run: auth-sync migrate' }
    : undefined
}
