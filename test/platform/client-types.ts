// Compiled by `npm run typecheck`, and never run. Each expected error proves that a type is not `any`.
import type { InferRequestType, InferResponseType } from 'hono/client'
import type * as Client from '../../src/client.ts'

declare const client: Client.ClientApi
declare const business: Client.BusinessApi
const { customers } = business.companies[':companyId']
const param = { companyId: '' }

const page = await (await customers.$get({ param })).json()
page satisfies Client.Page<Client.Customer>
client.me.sessions.$get()
client.me.sessions.$get({ query: { limit: 10 } })
customers.import.$post({ param }, { init: { body: new Blob() } })
// @ts-expect-error A limit is a number.
client.me.sessions.$get({ query: { limit: true } })
// @ts-expect-error The path still needs its parameter.
customers.$get()
// @ts-expect-error There is no such status.
customers.$get({ param, query: { status: 'gone' } })

// As programs written for the first release have it.
client.me.sessions.$get({ query: {} })
customers.$get({ param, query: { limit: String(10) } })
customers.$url({ param, query: {} })
declare const request: InferRequestType<typeof customers.$get>
request.query.search satisfies string | undefined
page satisfies InferResponseType<typeof customers.$get, 200>

type Named = [
  Client.User,
  Client.Session,
  Client.Profile,
  Client.PublicProfile,
  Client.NotificationPreferences,
  Client.TermsAcceptance,
  Client.Grant,
  Client.Balance,
  Client.Referral,
  Client.OwnCustomer,
  Client.Company,
  Client.Member,
  Client.Invitation,
  Client.Customer,
  Client.ImportReport,
]
// `any`, `never` and `unknown` would each fail this.
type IsRow<T> = string extends keyof T ? false : [keyof T] extends [never] ? false : true
type Each<T extends unknown[]> = { [I in keyof T]: IsRow<T[I]> }[number]
declare const areRows: Each<Named>
areRows satisfies true
// @ts-expect-error There is no such role.
'boss' satisfies Client.Role
'user_deleted' satisfies Client.ProblemCode
