import type { MiddlewareHandler } from 'hono'
import * as z from 'zod'
import { checkArguments } from '../../base/config.ts'
import type { Role } from '../../base/db/tables/companies.ts'
import { found, misconfigured, Problem, parseInput } from '../../base/errors.ts'
import { checkFirst } from '../../base/http/check-first.ts'
import { clearable, email, id, properName } from '../../base/http/fields.ts'
import { forApp, type InTransaction } from '../../core/for-app.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import type { User } from '../../core/users/user.ts'
import { type MemberEnv, roleGuard } from './company/role-guard.ts'
import type { Customer } from './customers/customers.ts'
import { mergeCustomers } from './customers/merge.ts'
import { type Ensured, ensureForClient, ensureForGuest, type Guest } from './links/ensure.ts'
import { createCompanyFor, putMember } from './members/operator-actions.ts'
import { customerPhone, inCompany, mergeChoices, role, roleLabel } from './schemas.ts'

export interface CustomerEnv {
  Variables: UserEnv['Variables'] & { customer: Customer }
}

export interface CustomerOptions {
  /** The path parameter that holds the company's id. `companyId` by default. */
  param?: string
  /** Makes a record for a caller who has none, in place of answering 404. */
  create?: boolean
}

type Person = { user: Pick<User, 'id' | 'email'> } | Guest

const app = { type: 'app' } as const

const client = z.object({
  id,
  email: z.string().nullable(),
  scope: z.literal('client', 'Must be a client user').optional(),
})
const ofClient = z.strictObject({ companyId: id, user: client })
const ofGuest = z.strictObject({
  companyId: id,
  email,
  name: clearable(properName).optional(),
  phone: clearable(customerPhone).optional(),
})
const pair = inCompany
  .extend({ keep: id, drop: id, choose: mergeChoices.optional(), dryRun: z.boolean().optional() })
  .strict()
const newCompany = z.strictObject({ name: properName, ownerId: id })
const seat = z.strictObject({ companyId: id, userId: id, role, roleLabel: roleLabel.optional() })

const param = z.string().min(1).default('companyId')
const customerOptions = z.strictObject(
  { param, create: z.boolean().default(false) },
  'takes an object with the options param and create',
)
const roleArguments = z.object({ least: role, param })

function customerGuard(services: Services, options: CustomerOptions): MiddlewareHandler<CustomerEnv> {
  const { param, create } = checkArguments('companyCustomer', customerOptions, options)

  return checkFirst(services.log, async (c) => {
    const [user, given] = [c.get('user'), c.req.param(param)]
    if (user === undefined) throw misconfigured('companyCustomer must come after auth.client')
    if (given === undefined) throw misconfigured(`companyCustomer needs :${param} in the route's path`)
    if (user?.scope !== 'client') throw new Problem(user ? 'forbidden' : 'missing_token')
    const companyId = found(id.safeParse(given).data)
    const visit = { companyId, create, isBooking: create || !['GET', 'HEAD'].includes(c.req.method) }
    c.set('customer', (await ensureForClient(services, services.db, visit, user)).customer)
  })
}

/** The routes' own functions, for an app's code. */
export function companiesLibrary(services: Services) {
  return {
    /**
     * Use it after the `business` guard. It admits members of the company in the path who have at least this
     * role, and sets `c.var.member`.
     */
    companyRole(least: Role, param?: string): MiddlewareHandler<MemberEnv> {
      const checked = checkArguments('companyRole', roleArguments, { least, param })
      return roleGuard(services, checked.least, checked.param)
    },
    /** Use it after the `client` guard. It sets `c.var.customer` to the caller's record at the company in the path. */
    companyCustomer: (options: CustomerOptions = {}) => customerGuard(services, options),
    customers: {
      /** Finds or makes the record of a client or a guest. It throws `customer_banned` for a banned one. */
      ensure: (input: { companyId: string } & Person, how?: InTransaction): Promise<Ensured> =>
        forApp(services, how, (db) => {
          if (typeof input === 'object' && input && 'user' in input) {
            const { companyId, user } = parseInput(ofClient, input)
            return ensureForClient(
              services,
              db,
              { companyId, create: true, isBooking: true },
              user,
              input.user,
            )
          }
          const { companyId, ...guest } = parseInput(ofGuest, input)
          return ensureForGuest(services, db, companyId, guest)
        }),
      /** Moves every row that refers to `drop`, deletes that record, and returns the kept one with what was lost. */
      merge: (input: z.input<typeof pair>, how?: InTransaction) =>
        forApp(services, how, (db) => mergeCustomers(services, db, parseInput(pair, input), app)),
    },
    companies: {
      create: (input: z.input<typeof newCompany>, how?: InTransaction) =>
        forApp(services, how, (db) => createCompanyFor(services, db, parseInput(newCompany, input), app)),
    },
    members: {
      /** Makes a business user an active member in this role, whether or not they were one before. */
      set: (input: z.input<typeof seat>, how?: InTransaction) =>
        forApp(services, how, (db) => {
          const { companyId, userId, ...values } = parseInput(seat, input)
          return putMember(services, db, { companyId, userId }, values, app)
        }),
    },
  }
}
