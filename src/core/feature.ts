import type { Hono } from 'hono'
import type * as z from 'zod'
import { ConfigError } from '../base/config.ts'
import type { Scope } from '../base/scope.ts'
import type { Actor } from './events/types.ts'
import type { Finding } from './monitoring/finding.ts'
import type { User } from './users/user.ts'

// biome-ignore lint/suspicious/noExplicitAny: each router has variables and routes of its own
export type Router = Hono<any, any, any>

/** What operators' routes are told about their caller. */
export interface OperatorEnv {
  Variables: { operator: Actor; canManage: boolean }
}

/** Whose data is read, and whether they read it themselves. */
export interface DossierRequest {
  /** The scope is null on an adopted row that neither project has yet claimed. */
  user: Omit<User, 'scope'> & { scope: Scope | null }
  reader: 'user' | 'operator'
  /** The most rows that any one list may have. */
  limit: number
}

/**
 * Everything that a feature adds. It is generic because its functions take `Services`, which itself lists the
 * features.
 */
export interface FeatureOf<Services> {
  /** Its name in FEATURES. */
  name: string
  needs?: readonly FeatureOf<Services>[]
  /** The tables that it uses, as `schema.table`. `adopt` leaves alone those that only features which are off use. */
  tables?: readonly string[]
  routes?: {
    /** Under both /api/business and /api/client, behind that surface's guard. */
    user?(services: Services): Router
    business?(services: Services): Router
    client?(services: Services): Router
    /** Under /api/admin, behind the operators' guard, if `admin` is on. */
    operator?(services: Services): Router
    /** At the root, behind no guard. */
    open?(services: Services): Router
  }
  /** Its part of `/me/export`, and of the operators' view of a user. */
  dossier?: {
    schema?: z.ZodObject
    read(services: Services, request: DossierRequest): Promise<object>
  }
  /** Run each minute, on any number of instances at once. */
  chores?: Record<string, (services: Services) => Promise<void>>
  /** What it has to tell operators, in the status and in `doctor`. */
  findings?(services: Services): Promise<Finding[]>
  /** The members that it adds to what `createAuthSync` gives. */
  library?(services: Services): object
}

/** Checks the list, and puts each feature before those that it needs, so that its routes win over theirs. */
export function orderFeatures<S>(features: readonly FeatureOf<S>[]): FeatureOf<S>[] {
  const listed = [...new Set(features)]
  const faults = listed.flatMap(({ name, needs = [] }) =>
    needs
      .filter((need) => !listed.includes(need))
      .map((need) => `The feature ${name} needs ${need.name}: list both`),
  )
  if (faults.length > 0) throw new ConfigError(faults)

  const depth = ({ needs = [] }: FeatureOf<S>): number => Math.max(0, ...needs.map((need) => depth(need) + 1))
  return listed.sort((a, b) => depth(b) - depth(a))
}

export const tablesOf = <S>(features: readonly FeatureOf<S>[]): string[] =>
  features.flatMap(({ tables = [] }) => tables)
