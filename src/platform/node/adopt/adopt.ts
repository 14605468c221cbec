import { migrations } from '../../../base/db/migrations.generated.ts'
import { readSchemaState } from '../../../base/db/schema-state.ts'
import { tablesOf } from '../../../core/feature.ts'
import type { Feature } from '../../../core/services.ts'
import { journalEntry } from '../migrate.ts'
import { readAddition } from './additions.ts'
import { readCatalog, type Sql } from './catalog.ts'
import { tableObstacles } from './obstacles.ts'
import { type Plan, planAdditions } from './plan.ts'

/** Linking and erasure need these tables, regardless of which features are on. */
const isCore = (table: string) =>
  ['users.users', 'companies.company_customer', 'companies.undone_link', 'companies.claim_code'].includes(
    table,
  ) || table.startsWith('auth_sync.')

function columnsOf(table: string): string[] {
  return migrations
    .flatMap(({ statements }) => statements.map(readAddition))
    .flatMap((addition) =>
      !('table' in addition) || addition.table !== table
        ? []
        : 'columns' in addition
          ? addition.columns
          : addition.kind === 'column'
            ? [addition.column]
            : [],
    )
    .map((column) => column.name)
}

/** Plans the statements that adopt the app's existing tables for these features. It changes nothing. */
export async function planAdoption(sql: Sql, features: Feature[]): Promise<Plan & { leftAlone: string[] }> {
  const [catalog, state] = [await readCatalog(sql), await readSchemaState(sql)]
  const used = tablesOf(features)
  const appTables = state.isManaged ? state.leftAlone : state.unadopted
  const adopted = appTables.filter((name) => isCore(name) || used.includes(name))
  const leftAlone = appTables.filter((name) => !adopted.includes(name))

  // From applied migrations, take only the statements that were skipped for a table now being adopted.
  const concernsAdoptedTable = (statement: string) => {
    const addition = readAddition(statement)
    return (
      'table' in addition &&
      (adopted.includes(addition.table) || ('target' in addition && adopted.includes(addition.target)))
    )
  }
  const isPending = ({ writtenAt }: { writtenAt: number }) => state.pending.includes(writtenAt)
  const statements = migrations.flatMap((migration) =>
    isPending(migration) ? migration.statements : migration.statements.filter(concernsAdoptedTable),
  )

  const checked = [...catalog.tables.values()]
    .filter(({ name }) => adopted.includes(name))
    .map((table) => ({
      table,
      obstacles: tableObstacles(
        table,
        columnsOf(table.name),
        table.name === 'users.users' || used.includes(table.name),
      ),
    }))
  const unreadable = checked
    .filter(({ table }) => !table.isTable || !table.isOwned)
    .map(({ table }) => table.name)
  const plan = await planAdditions(sql, catalog, statements, [...leftAlone, ...unreadable])
  plan.obstacles.unshift(...checked.flatMap(({ obstacles }) => obstacles))

  plan.steps.push(...migrations.filter(isPending).map(journalEntry))
  if (adopted.length > 0 || (!state.isManaged && appTables.length > 0)) {
    plan.steps.push({
      sql: `INSERT INTO auth_sync.adoption (left_alone) VALUES ('{${leftAlone}}') ON CONFLICT (id) DO UPDATE SET left_alone = excluded.left_alone;`,
    })
  }
  return { ...plan, leftAlone }
}
