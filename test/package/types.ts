// Compiled against the installed package, and never run. Each expected error proves that a type is not `any`.
import { createClient } from '@supabase/supabase-js'
import { Hono } from 'hono'
import { createAuthSync, type EventHandler } from 'supabase-auth-sync'
import { businessApi, clientApi, createApi } from 'supabase-auth-sync/client'
import { createAuthSync as createCore } from 'supabase-auth-sync/core'
import * as features from 'supabase-auth-sync/features'
import { createAuthSync as createForWorker } from 'supabase-auth-sync/worker'

new Hono().get('/', createAuthSync().client, (c) => {
  // @ts-expect-error The ban reason is for operators.
  c.var.user.banReason
  return c.text(c.var.user.id)
})
new Hono().use(createForWorker({ env: {} }).connection)

const supabase = createClient('https://example.supabase.co', 'key')
const client = clientApi('', supabase)
const business = businessApi('', supabase)

const me = await (await client.me.$get()).json()
me.globalName satisfies string | null
// @ts-expect-error It may be null.
me.globalName satisfies string
// @ts-expect-error The email is not editable.
client.me.$patch({ json: { email: '' } })
// @ts-expect-error Only the business surface has companies.
client.companies
client.me.avatar.$put({}, { init: { body: new Blob() } })

const { customers } = business.companies[':companyId']
const page = await (
  await customers.$get({ param: { companyId: '' }, query: { search: 'ann', limit: 10 } })
).json()
page.items[0]?.status satisfies 'active' | 'inactive' | 'banned' | undefined
customers.import.$post(
  { param: { companyId: '' }, query: { dryRun: 'true' } },
  { init: { body: new Blob() } },
)

const exported = await (await client.me.export.$get()).json()
exported.profile.nickname satisfies string | null
exported.records.terms[0]?.version satisfies string | undefined
// @ts-expect-error No feature adds this.
exported.pets

createAuthSync().companyRole('admin')
createForWorker({ env: {} }).records.grants.guard('entitlement', 'pro')
const small = createCore({ features: [features.me, features.companies] })
small.companyRole('admin')
// @ts-expect-error That feature is not listed.
small.records
// @ts-expect-error None is listed.
createCore().companyRole

declare module 'supabase-auth-sync' {
  interface Claims {
    readonly plan?: 'free' | 'pro'
  }
}

const auth = createAuthSync()
new Hono().get('/', auth.guard({ scopes: ['business', 'client'], cookies: true, aal: 'aal2' }), (c) => {
  c.var.claims.plan satisfies 'free' | 'pro' | undefined
  c.var.claims.aal satisfies 'aal1' | 'aal2' | undefined
  // @ts-expect-error A claim that nobody has declared is unknown.
  c.var.claims.tier satisfies string | undefined
  // @ts-expect-error Claims are frozen.
  c.var.claims.sub = ''
  return c.text(c.var.user.id)
})
new Hono().get('/', auth.guard({ optional: true }), (c) => {
  // @ts-expect-error A guest has no user.
  c.var.user.id
  // @ts-expect-error Nor any claims.
  c.var.claims.sub
  return c.text(c.var.user?.id ?? 'guest')
})
// @ts-expect-error Operators are no surface.
auth.guard({ scopes: ['superadmin'] })
// @ts-expect-error The plain function has no guests.
auth.authenticate('', { optional: true })
const caller = await createForWorker({ env: {} }).authenticate(new Request(''))
caller.claims.plan satisfies 'free' | 'pro' | undefined
auth.subscribe('name', (event) => event.userId satisfies string | null)

const listed = [features.me, features.companies, features.records]
createCore({ features: listed }).records.grants
createAuthSync({ features: [features.me, features.companies, features.records] }).records.grants
// @ts-expect-error The list chooses among our features.
createAuthSync({ features: [features.me] }).records
createAuthSync({ features: [{ name: 'own', library: () => ({ own: 1 }) }] }).own satisfies number
createAuthSync({ features: [{ name: 'own' }] }).customers.ensure({ companyId: '', email: '' })

const routes = new Hono().get('/account', (c) => c.json({ bookings: [{ title: '' }] }))
const account = await (await createApi<typeof routes>('', supabase).account.$get()).json()
account.bookings[0]?.title satisfies string | undefined
// @ts-expect-error The app's answer has no such field.
account.other

declare module 'supabase-auth-sync' {
  interface AppMetadata {
    plan?: 'free' | 'pro'
  }
}
new Hono().get('/', createAuthSync().client, (c) => c.text(c.var.user.appMetadata?.plan ?? 'free'))

const { subscribe } = createAuthSync()
subscribe('typed', ({ data }) => data.keep satisfies string, { types: ['customer.merged'] })
subscribe('any', (event) => {
  event.data.externalIds?.stripe satisfies string | undefined
  // @ts-expect-error Only some types have fields.
  event.data.fields satisfies string[]
  if (event.type === 'user.updated') event.data.fields satisfies string[]
})
const handler: EventHandler = ({ type, data }) => [type, data.anything]
subscribe('wide', handler, { types: ['user.deleted'] })
