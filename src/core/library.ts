import { Hono, type MiddlewareHandler } from 'hono'
import type { UnionToIntersection } from 'hono/utils/types'
import * as z from 'zod'
import { checkArguments } from '../base/config.ts'
import { allowOrigins } from '../base/http/cors.ts'
import type { Page } from '../base/http/paging.ts'
import { logProblem, toProblem } from '../base/http/problem-response.ts'
import { withTrace } from '../base/log.ts'
import { type Scope, scopes } from '../base/scope.ts'
import { createApp } from './app.ts'
import type { Event } from './events/event.ts'
import { type EventQuery, readEvents } from './events/read.ts'
import { type EventHandler, type SubscribeOptions, subscribe } from './events/subscribers.ts'
import type { EventType } from './events/types.ts'
import { type AuthenticateOptions, type Caller, createAuthenticator } from './guard/authenticate.ts'
import { type GuardOptions, type GuestEnv, guard, type UserEnv } from './guard/guard.ts'
import { requestOf, type Source } from './guard/source.ts'
import {
  type ReconcileOptions,
  type ReconcileResult,
  reconcile,
  reconcileAfresh,
} from './reconcile/reconcile.ts'
import { runRound } from './schedule.ts'
import type { Feature, Services } from './services.ts'

/** What `createAuthSync` returns on every runtime. All of it is public API. */
export interface Library {
  /** Admits the business project's users, and sets `c.var.user`. */
  business: MiddlewareHandler<UserEnv>
  /** Admits the client project's users, links their customer records, and sets `c.var.user`. */
  client: MiddlewareHandler<UserEnv>
  /** A guard with options. It sets `c.var.user`, `c.var.sessionId` and `c.var.claims`. */
  guard(options?: GuardOptions & { optional?: false }): MiddlewareHandler<UserEnv>
  guard(options: GuardOptions): MiddlewareHandler<GuestEnv>
  /** The CORS of the ready-made routes, for your own. It allows one project's origins, or by default those of both. */
  cors(scope?: Scope): MiddlewareHandler
  /** The same as a plain function. It takes a request, its headers, a token or an Authorization header, and throws a `Problem`. */
  authenticate(source: Source, options?: AuthenticateOptions): Promise<Caller>
  /** Runs `handler` with the schedule, for each event from now on: in order, and at least once. */
  subscribe<Type extends EventType = EventType>(
    name: string,
    handler: EventHandler<NoInfer<Type>>,
    options?: SubscribeOptions<Type>,
  ): void
  /** One round of the chores, the subscribers and reconcile, for a cron route. It begins no work after `seconds`, 20 by default. */
  runSchedule(options?: { seconds?: number }): Promise<void>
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
    cors(scope) {
      checkArguments('cors', z.enum(scopes).optional(), scope)
      const projects = (scope ? [scope] : services.config.scopes).map((name) => services.project(name).config)
      return allowOrigins(projects.flatMap(({ corsOrigins }) => corsOrigins))
    },
    authenticate: async (source, options) =>
      withTrace(requestOf(source)?.headers, () =>
        createAuthenticator(
          services,
          options,
        )(source).catch((error) => {
          const problem = toProblem(error)
          if (problem.status >= 500) logProblem(services.log, 'authenticate failed', error)
          throw problem
        }),
      ),
    subscribe: (name, handler, options) => subscribe(services, name, handler as EventHandler, options),
    runSchedule: ({ seconds } = {}) => runRound(services, seconds),
    routes: new Hono().route('/', createApp(services)),
    // A caller who reconciles in slices must eventually finish, so no second run follows for them.
    reconcile: (how = {}) => (how.maxCalls || how.signal ? reconcile : reconcileAfresh)(services, how),
    readEvents: (query) => readEvents(services.db, query),
  }
  return Object.assign({}, ...services.features.map((feature) => feature.library?.(services)), core)
}
