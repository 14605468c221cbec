import { and, eq, inArray } from 'drizzle-orm'
import * as z from 'zod'
import type { Database } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { Problem } from '../../../base/errors.ts'
import { pageSize } from '../../../base/http/paging.ts'
import { SECOND } from '../../../base/time.ts'
import { yieldToEventLoop } from '../../../base/yielding.ts'
import type { Services } from '../../../core/services.ts'
import { customerSchema } from '../schemas.ts'
import { selectCustomers } from './customers.ts'
import { readDismissals } from './dismissals.ts'
import { type Group, groupsIn, MOST_SHOWN, readBuckets, sharedKinds } from './duplicate-groups.ts'

export const duplicatesQuery = z.object({
  cursor: z
    .string()
    .regex(/^[\da-f-]{36}_(email|phone|user)(_[\da-f-]{36})?$/, 'Must be the nextCursor of an earlier page')
    .optional(),
  limit: pageSize.default(50),
})

export const duplicatesSchema = z
  .object({
    shared: z.array(z.enum(sharedKinds)).describe('What all the records of the group have in common'),
    count: z.int(),
    customers: z.array(customerSchema).describe(`The oldest ${MOST_SHOWN} at most`),
  })
  .meta({ id: 'Duplicates' })

async function readPage(
  db: Database,
  companyId: string,
  { cursor = '', limit }: z.output<typeof duplicatesQuery>,
) {
  const buckets = await readBuckets(
    db,
    eq(customers.companyId, companyId),
    cursor.replace(/_[\da-f-]{36}$/, ''),
  )
  const isDismissed = await readDismissals(db, companyId)
  const groups: Group[] = []
  for (const [place, bucket] of buckets.entries()) {
    if (groups.length > limit) break
    if (place % 50 === 49) await yieldToEventLoop()
    groups.push(...groupsIn(bucket).filter((group) => group.cursor > cursor && !isDismissed(group.ids)))
  }

  const page = groups
    .slice(0, limit)
    .map(({ shared, ids }) => ({ shared, count: ids.length, ids: ids.slice(0, MOST_SHOWN) }))
  const listed = page.flatMap(({ ids }) => ids)
  const records = await selectCustomers(db).where(
    and(eq(customers.companyId, companyId), inArray(customers.id, listed)),
  )
  const byId = new Map(records.map((customer) => [customer.id, customer]))
  const last = buckets.at(-1)
  const afterBuckets = last && !last.isLast ? `${last.cursor}_${'f'.repeat(36)}` : null
  return {
    items: page.map(({ ids, ...group }) => ({
      ...group,
      customers: ids.flatMap((id) => byId.get(id) ?? []),
    })),
    nextCursor: (groups.length > limit && groups[limit - 1]?.cursor) || afterBuckets,
  }
}

const IN_TURN = {
  patience: 30 * SECOND,
  refusal: () => new Problem('overloaded', { reason: "too many pages of one company's duplicates" }),
}

/** A page reads all of the company's records, so a company gets one connection for its pages. */
export const listDuplicates = (
  services: Services,
  companyId: string,
  query: z.output<typeof duplicatesQuery>,
) =>
  services.semaphores.oneAtATime.run(
    `duplicates ${companyId}`,
    () => readPage(services.db, companyId, query),
    IN_TURN,
  )
