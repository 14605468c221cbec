import { and, inArray, isNull, sql } from 'drizzle-orm'
import * as z from 'zod'
import { companies, companyCustomers as customers } from '../../base/db/tables/companies.ts'
import { users } from '../../base/db/tables/users.ts'
import type { Event } from '../../core/events/event.ts'
import { isOn, type Services } from '../../core/services.ts'

const MAX_OPERATORS = 20

export const eventNames = z
  .record(z.string(), z.string())
  .describe(
    'By id, what the users, operators, companies and customers of these events are called now. Deleted ones are absent',
  )

/** Operators have no shadow row, so their project is asked. While it is down, they go without a name. */
async function readOperators(
  { superadmin }: Services,
  ids: string[],
): Promise<{ id: string; name: string }[]> {
  const records = await Promise.all(
    ids.slice(0, MAX_OPERATORS).map((id) => superadmin?.auth.getUser(id).catch(() => undefined)),
  )
  return records.flatMap((record) => (record?.email ? { id: record.id, name: record.email } : []))
}

/**
 * Events outlive erasure, so they hold only ids. Names are read from the current rows, and are erased with
 * those rows.
 */
export async function readEventNames(services: Services, events: Event[]): Promise<Record<string, string>> {
  const { db } = services
  const ids = (pick: (event: Event) => (string | null)[]) => [
    ...new Set(events.flatMap(pick).filter((id) => id !== null)),
  ]

  const people = await db
    .select({
      id: users.id,
      scope: users.scope,
      name: sql<string>`coalesce(${users.globalName}, nullif(${users.email}, ''), ${users.phone}, '')`,
    })
    .from(users)
    .where(
      and(
        inArray(
          users.id,
          ids(({ userId, actor }) => [userId, actor.type === 'user' ? actor.id : null]),
        ),
        isNull(users.deletedAt),
        // now() keeps an erased name from being served by Hyperdrive's cache.
        sql`now() is not null`,
      ),
    )
  // Skip a user whose scope differs from the event's: the other project may have had a user with that id.
  const named: { id: string; name: string }[] = people.filter(
    ({ id, scope }) =>
      !events.some((event) => event.userId === id && event.scope && scope && event.scope !== scope),
  )

  named.push(
    ...(await readOperators(
      services,
      ids(({ actor }) => [actor.type === 'operator' ? actor.id : null]),
    )),
  )

  if (isOn(services, 'companies')) {
    named.push(
      ...(await db
        .select({ id: companies.id, name: companies.name })
        .from(companies)
        .where(
          inArray(
            companies.id,
            ids(({ companyId }) => [companyId]),
          ),
        )),
      ...(await db
        .select({
          id: customers.id,
          name: sql<string>`coalesce(${customers.name}, ${customers.email}, ${customers.phone}, '')`,
        })
        .from(customers)
        .where(
          inArray(
            customers.id,
            ids(({ customerId }) => [customerId]),
          ),
        )),
    )
  }
  return Object.fromEntries(named.map(({ id, name }) => [id, name]))
}
