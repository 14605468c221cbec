import { ConfigError, type Environment, readConfig } from '../../../base/config.ts'
import { isoText } from '../../../base/db/columns.ts'
import type { Scope } from '../../../base/scope.ts'
import { createAuthApi } from '../../../base/supabase/auth-api.ts'
import { isAuthTrouble } from '../../../base/supabase/auth-failure.ts'
import { factFromAnswer } from '../../../core/projects/fact.ts'
import { type Copyable, copyFromAuth, noCopies } from '../../../core/users/copy-rules.ts'
import { countReplaced, describeReplaced, type Replaced } from '../../../core/users/replaced.ts'
import { columnName } from '../../../core/users/write-row.ts'
import type { Catalog, Sql } from './catalog.ts'

// For the dry run: what the first reconcile will make of the app's rows.

type Rows = Map<string, Partial<Copyable> & { scope?: Scope | null }>

const times = ['emailConfirmedAt', 'phoneConfirmedAt', 'bannedUntil'] as const
const fields = ['scope', 'email', 'phone', 'isAnonymous', 'providers', ...times] as const

/** Reads the columns that Auth owns, as far as the app's table has them. */
export async function readAppRows(sql: Sql, { tables }: Catalog): Promise<Rows> {
  const table = tables.get('users.users')
  if (!table) return new Map()
  const selected = fields
    .filter((field) => table.columns[columnName(field)])
    .map((field) =>
      times.some((time) => time === field)
        ? `, ${isoText(columnName(field))} as "${field}"`
        : `, ${columnName(field)} as "${field}"`,
    )
  const rows = await sql.unsafe<({ id: string } & Partial<Copyable>)[]>(
    `select id${selected.join('')} from users.users`,
  )
  return new Map(rows.map(({ id, ...row }) => [id, row]))
}

/** Takes out of `rows` every user whom a project has, and counts the values that Auth's will replace. */
async function compareWithAuth(env: Environment, rows: Rows): Promise<Replaced | undefined> {
  const config = readConfig(env)
  let replaced: Replaced | undefined
  for (const scope of config.scopes) {
    const project = config[scope]
    const auth = project && createAuthApi(project, fetch)
    for (let page = 1; auth && rows.size > 0; page++) {
      const { value: users, answeredAt } = await auth.listUsers(page, 1000)
      if (users.length === 0) break
      for (const user of users) {
        const [fact, row] = [factFromAnswer(scope, user, answeredAt), rows.get(user.id)]
        if (fact.kind === 'deleted' || !row || (row.scope ?? scope) !== scope) continue
        const values = { ...fact.contact, ...fact.confirmations, ...fact.ban }
        replaced = countReplaced(replaced, row, copyFromAuth(row, noCopies, values, answeredAt).changes)
        rows.delete(user.id)
      }
    }
  }
  return replaced
}

export async function describeFirstReconcile(env: Environment, rows: Rows): Promise<string[]> {
  const total = rows.size
  try {
    const replaced = await compareWithAuth(env, rows)
    return [
      `${rows.size} of the ${total} rows in users.users are unknown to Supabase. Reconcile deletes none of them without --delete-unknown.`,
      replaced
        ? `Auth has other values than some rows, and these will be replaced: ${describeReplaced(replaced)}.`
        : 'No value in users.users will be replaced.',
    ]
  } catch (error) {
    if (!(error instanceof ConfigError || isAuthTrouble(error))) throw error
    const cause = error instanceof ConfigError ? error.message.replace(/\s+/g, ' ') : error.reason
    return [
      `The rows that Supabase does not know were not counted, nor the values that it will replace. ${cause}`,
    ]
  }
}
