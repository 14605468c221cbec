import { Hono, type MiddlewareHandler } from 'hono'
import type { Role } from '../base/db/tables/companies.ts'
import type { Page } from '../base/http/paging.ts'
import { type MemberEnv, roleGuard } from '../features/companies/role-guard.ts'
import { createLevels, type LevelOptions } from '../features/records/levels.ts'
import { type Records, recordsLibrary } from '../features/records/library.ts'
import { createApp } from './app.ts'
import { type Event, type EventQuery, readEvents } from './events/read.ts'
import { guard, type UserEnv } from './guard/guard.ts'
import { type ReconcileOptions, type ReconcileResult, reconcile } from './reconcile/reconcile.ts'
import type { Services } from './services.ts'

/** What `createAuthSync` gives on every runtime. All of it is a promise to the apps that use it. */
export interface Library {
  /** Admits the business project's users, and sets `c.var.user`. */
  business: MiddlewareHandler<UserEnv>
  /** Admits the client project's users, links their customer records, and sets `c.var.user`. */
  client: MiddlewareHandler<UserEnv>
  /** After `business`: admits members of the company in the path with this role or above, and sets `c.var.member`. */
  companyRole(least: Role, param?: string): MiddlewareHandler<MemberEnv>
  /** The ready-made routes, for `app.route('/', routes)`. */
  routes: Hono
  reconcile(options?: ReconcileOptions): Promise<ReconcileResult>
  readEvents(query?: EventQuery): Promise<Page<Event>>
  /** Terms, grants, outside ids, balances and referrals. */
  records: Records
}

export interface LibraryOptions {
  /** Such as `{ points: { silver: 100, gold: 500 } }`. */
  levels?: LevelOptions
}

export function createLibrary(services: Services, options: LibraryOptions): Library {
  const withLevel = createLevels(options.levels)
  return {
    business: guard(services, 'business'),
    client: guard(services, 'client'),
    companyRole: (least, param) => roleGuard(services, least, param),
    routes: new Hono().route('/', createApp(services, withLevel)),
    reconcile: (how) => reconcile(services, how),
    readEvents: (query) => readEvents(services.db, query),
    records: recordsLibrary(services, withLevel),
  }
}
