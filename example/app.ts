import { and, eq } from 'drizzle-orm'
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import { Hono } from 'hono'
import { validator } from 'hono/validator'
import { type AuthSync, Problem } from 'supabase-auth-sync'
import { users } from 'supabase-auth-sync/schema'
import { z } from 'zod'
import { readOwnData } from './own-data.ts'
import { bookings, classes } from './schema.ts'

const atGym = z.object({ companyId: z.guid() })
const atClass = atGym.extend({ classId: z.guid() })
const newClass = z.object({ title: z.string().min(1).max(100), startsAt: z.iso.datetime({ offset: true }) })
const guest = z.object({ email: z.string(), name: z.string().optional() })

function parse<T>(schema: z.ZodType<T>, input: unknown): T {
  const { data, error } = schema.safeParse(input)
  if (error) throw new Problem('invalid_request', { detail: z.prettifyError(error) })
  return data
}

const body = <T>(schema: z.ZodType<T>) => validator('json', (input) => parse(schema, input))

async function book(db: Pick<PostgresJsDatabase, 'insert' | '$count'>, customerId: string, params: unknown) {
  const { companyId, classId } = parse(atClass, params)
  if (!(await db.$count(classes, and(eq(classes.id, classId), eq(classes.companyId, companyId)))))
    throw new Problem('not_found', { detail: 'This gym has no such class.' })
  await db.insert(bookings).values({ customerId, classId }).onConflictDoNothing()
}

export function createApp(auth: AuthSync, db: PostgresJsDatabase) {
  return new Hono()
    .route('/', auth.routes)
    .use(auth.cors())
    .get('/gyms/:companyId/classes', async (c) => {
      const timetable = await db
        .select({ id: classes.id, title: classes.title, startsAt: classes.startsAt, coach: users.globalName })
        .from(classes)
        .leftJoin(users, eq(users.id, classes.coachId))
        .where(eq(classes.companyId, parse(atGym, c.req.param()).companyId))
        .orderBy(classes.startsAt)
      return c.json(timetable)
    })
    .post(
      '/gyms/:companyId/classes',
      auth.business,
      auth.companyRole('member'),
      body(newClass),
      async (c) => {
        const { title, startsAt } = c.req.valid('json')
        const { companyId, userId: coachId } = c.var.member
        const [added] = await db
          .insert(classes)
          .values({ companyId, coachId, title, startsAt: new Date(startsAt) })
          .returning()
        return c.json(added, 201)
      },
    )
    .put(
      '/gyms/:companyId/classes/:classId/booking',
      auth.client,
      auth.companyCustomer({ create: true }),
      async (c) => {
        await book(db, c.var.customer.id, c.req.param())
        return c.body(null, 204)
      },
    )
    .post('/gyms/:companyId/classes/:classId/checkout', body(guest), async (c) => {
      const { companyId } = parse(atGym, c.req.param())
      // If the booking fails, the new record and its event roll back with it.
      await db.transaction(async (tx) => {
        const { customer } = await auth.customers.ensure({ companyId, ...c.req.valid('json') }, { tx })
        await book(tx, customer.id, c.req.param())
      })
      // Anybody can type an email, so the answer has none of the record's data.
      return c.body(null, 204)
    })
    .get('/account', auth.client, async (c) => c.json(await readOwnData(db, c.var.user.id)))
}
