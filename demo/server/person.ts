import type { Sql } from 'postgres'
import type { LocalProject } from '../../dev/project.ts'

export type Row = Record<string, string | boolean | null>

export interface Person {
  /** Their Supabase id, once they have or have had one. */
  id: string | null
  /** In the client project's own database. */
  account: Row | null
  user: Row | null
  customers: Row[]
  events: { id: string; type: string; actor: string }[]
}

/** The rows about one person. After a deletion, only `knownId` still leads to their events. */
export async function readPerson(
  sql: Sql,
  client: LocalProject,
  email: string,
  knownId?: string,
): Promise<Person> {
  const [account] = await client.sql<(Row & { id: string })[]>`
    select id, email_confirmed_at is not null as confirmed from auth.users where email = lower(${email})`
  // A tab may remember somebody from before the data was started afresh.
  const [known] = await sql<{ id: string }[]>`select id from auth_sync.account where id = ${knownId ?? null}`
  const id = account?.id ?? known?.id ?? null
  const [user] = await sql<Row[]>`
    select id, email, full_name from users.users where id = ${id} and deleted_at is null`
  const customers = await sql<(Row & { id: string })[]>`
    select id, name, email, user_id from companies.company_customer
    where email_key = lower(${email}) or user_id = ${id} order by created_at desc limit 3`
  const events = await sql<Person['events']>`
    select id::text, type, actor_type as actor from auth_sync.event
    where user_id = ${id} or customer_id = any (${customers.map(({ id }) => id)}::uuid[])
    order by event.id desc limit 8`
  return { id, account: account ?? null, user: user ?? null, customers, events }
}
