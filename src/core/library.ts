import { Hono, type MiddlewareHandler } from 'hono'
import type { UnionToIntersection } from 'hono/utils/types'
import type { Page } from '../base/http/paging.ts'
import { createApp } from './app.ts'
import { type Event, type EventQuery, readEvents } from './events/read.ts'
import { guard, type UserEnv } from './guard/guard.ts'
import { type ReconcileOptions, type ReconcileResult, reconcile } from './reconcile/reconcile.ts'
import type { Feature, Services } from './services.ts'

/** What `createAuthSync` gives on every runtime. All of it is a promise to the apps that use it. */
export interface Library {
  /** Admits the business project's users, and sets `c.var.user`. */
  business: MiddlewareHandler<UserEnv>
  /** Admits the client project's users, links their customer records, and sets `c.var.user`. */
  client: MiddlewareHandler<UserEnv>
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
    business: guard(services, 'business'),
    client: guard(services, 'client'),
    routes: new Hono().route('/', createApp(services)),
    reconcile: (how) => reconcile(services, how),
    readEvents: (query) => readEvents(services.db, query),
  }
  return Object.assign({}, ...services.features.map((feature) => feature.library?.(services)), core)
}
