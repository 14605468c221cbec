import { Hono, type MiddlewareHandler } from 'hono'
import type { UnionToIntersection } from 'hono/utils/types'
import type { Page } from '../base/http/paging.ts'
import { toProblem } from '../base/http/problem-response.ts'
import { describeError } from '../base/log.ts'
import { createApp } from './app.ts'
import { type Event, type EventQuery, readEvents } from './events/read.ts'
import { type EventHandler, subscribe } from './events/subscribers.ts'
import { type AuthenticateOptions, type Caller, createAuthenticator } from './guard/authenticate.ts'
import { type GuardOptions, type GuestEnv, guard, type UserEnv } from './guard/guard.ts'
import {
  type ReconcileOptions,
  type ReconcileResult,
  reconcile,
  reconcileAfresh,
} from './reconcile/reconcile.ts'
import type { Feature, Services } from './services.ts'

/** What `createAuthSync` gives on every runtime. All of it is a promise to the apps that use it. */
export interface Library {
  /** Admits the business project's users, and sets `c.var.user`. */
  business: MiddlewareHandler<UserEnv>
  /** Admits the client project's users, links their customer records, and sets `c.var.user`. */
  client: MiddlewareHandler<UserEnv>
  /** A guard with options. It sets `c.var.user`, `c.var.sessionId` and `c.var.claims`. */
  guard(options?: GuardOptions & { optional?: false }): MiddlewareHandler<UserEnv>
  guard(options: GuardOptions): MiddlewareHandler<GuestEnv>
  /** The same as a plain function. It takes a request, a token or an Authorization header, and throws a `Problem`. */
  authenticate(source: Request | string | null | undefined, options?: AuthenticateOptions): Promise<Caller>
  /** Runs `handler` with the schedule, for each event from now on: in order, and at least once. */
  subscribe(name: string, handler: EventHandler): void
  /** The ready-made routes, for `app.route('/', routes)`. */
  routes: Hono
  reconcile(options?: ReconcileOptions): Promise<ReconcileResult>
  readEvents(query?: EventQuery): Promise<Page<Event>>
}

/** The library members that these features add. */
export type MembersOf<F extends Feature> = UnionToIntersection<
  F extends { library(services: Services): infer Members } ? Members : object
> &
  object

export function createLibrary<F extends Feature>(services: Services): Library & MembersOf<F> {
  const core: Library = {
    business: guard(services, { scopes: ['business'] }),
    client: guard(services, { scopes: ['client'] }),
    guard: (options?: GuardOptions) => guard(services, options),
    authenticate: async (source, options) =>
      createAuthenticator(
        services,
        options,
      )(source).catch((error) => {
        const problem = toProblem(error)
        if (problem.status >= 500)
          services.log.error(
            'authenticate failed',
            describeError(problem.code === 'internal_error' ? error : problem),
          )
        throw problem
      }),
    subscribe: (name, handler) => subscribe(services, name, handler),
    routes: new Hono().route('/', createApp(services)),
    // A caller who works in slices must come to an end, so they get no second run.
    reconcile: (how = {}) => (how.maxCalls || how.signal ? reconcile : reconcileAfresh)(services, how),
    readEvents: (query) => readEvents(services.db, query),
  }
  return Object.assign({}, ...services.features.map((feature) => feature.library?.(services)), core)
}
