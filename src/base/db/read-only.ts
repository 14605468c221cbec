import { sql } from 'drizzle-orm'
import type { Database } from './connect.ts'
import { SERVER_STATE } from './transaction-settings.ts'

export async function isReadOnly(db: Database): Promise<boolean> {
  const [server] = await db.execute<{ isReadOnly: boolean }>(sql`select ${sql.raw(SERVER_STATE)}, now()`)
  return Boolean(server?.isReadOnly)
}
