import type { hc } from 'hono/client'
import type { EveryFeature } from './all-features.ts'

// The types of `/client`. They are read off the routes, so they cannot drift from what the service answers.

/** The routers that the features have for one surface. */
type RoutesOf<Surface extends string, F = EveryFeature> = F extends { routes: infer Routes }
  ? Routes[keyof Routes & (Surface | 'user')] extends infer Make
    ? Make extends (services: never) => infer Router
      ? Router
      : never
    : never
  : never

type Query<Q> = { [Name in keyof Q]: Name extends 'limit' ? number | string : Q[Name] }
type Optional<T, Args extends unknown[]> = object extends T ? Partial<Args> : Args

/** Hono asks for `query: {}` even when every parameter is optional. The second signature is Hono's own form. */
type Call<F> = F extends (args: infer Args, options?: infer Options) => infer Reply
  ? Args extends { query: infer Q }
    ? object extends Q
      ? {
          (
            ...call: Optional<
              Omit<Args, 'query'>,
              [args: Omit<Args, 'query'> & { query?: Query<Q> }, options?: Options]
            >
          ): Reply
          (args: Omit<Args, 'query'> & { query: Query<Q> }, options?: Options): Reply
        }
      : (args: Omit<Args, 'query'> & { query: Query<Q> }, options?: Options) => Reply
    : F
  : F

type Api<Paths> = {
  [Key in keyof Paths]: Key extends '$url' | '$path'
    ? Paths[Key]
    : Key extends `$${string}`
      ? Call<Paths[Key]>
      : Api<Paths[Key]>
}

// Interfaces, so that an app's declaration files can name them without naming Hono.
export interface BusinessApi extends Api<ReturnType<typeof hc<RoutesOf<'business'>>>> {}
export interface ClientApi extends Api<ReturnType<typeof hc<RoutesOf<'client'>>>> {}

/** What a call's `json()` gives, as in `Answer<ClientApi['me']['$get']>`. */
export type Answer<F> = F extends (...args: never[]) => Promise<{ json(): Promise<infer Body> }>
  ? Body
  : never

export interface Page<Item> {
  items: Item[]
  nextCursor: string | null
}

type ItemOf<List extends { $get: unknown }> =
  Answer<List['$get']> extends { items: (infer Item)[] } ? Item : never
type Me = ClientApi['me']
type InCompany = BusinessApi['companies'][':companyId']

export type User = Answer<Me['$get']>
export type Session = ItemOf<Me['sessions']>
export type Profile = Answer<Me['profile']['$get']>
export type PublicProfile = Answer<Me['public-profile']['$get']>
export type NotificationPreferences = Answer<Me['notification-preferences']['$get']>
export type TermsAcceptance = ItemOf<Me['terms']>
export type Grant = ItemOf<Me['grants']>
export type Balance = ItemOf<Me['balances']>
export type Referral = Answer<Me['referral']['$get']>
/** A customer record as the person who is linked to it sees it. */
export type OwnCustomer = ItemOf<Me['customers']>

/** With the caller's role in it. */
export type Company = Answer<InCompany['$get']>
export type Role = Company['role']
export type Member = ItemOf<InCompany['members']>
export type Invitation = ItemOf<InCompany['invitations']>
export type Customer = ItemOf<InCompany['customers']>
export type ImportReport = Answer<InCompany['customers']['import']['$post']>
