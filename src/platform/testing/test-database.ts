import { connect } from '../../base/db/connect.ts'

export interface TestDatabase {
  /** For `DATABASE_URL`. */
  url: string
  /** Drops the database, and ends any connections to it. */
  close(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
}

async function runOn(url: string, command: string): Promise<void> {
  const sql = connect(url, { poolSize: 1, pooler: 'none' }).$client
  await sql.unsafe(command).finally(() => sql.end())
}

/** Makes an empty database beside the one in `serverUrl`, so that test files can run at the same time. */
export async function createTestDatabase(serverUrl = process.env.DATABASE_URL): Promise<TestDatabase> {
  if (!serverUrl || !URL.canParse(serverUrl))
    throw new TypeError('createTestDatabase needs the URL of a Postgres server: pass it, or set DATABASE_URL')
  const name = `test_${crypto.randomUUID().replaceAll('-', '')}`
  await runOn(serverUrl, `create database ${name}`)

  const url = new URL(serverUrl)
  url.pathname = name
  const close = () => runOn(serverUrl, `drop database if exists ${name} with (force)`)
  return { url: url.href, close, [Symbol.asyncDispose]: close }
}
