import * as z from 'zod'
import type { CodeSettings } from '../base/config.ts'
import { ConfigError } from '../base/config.ts'
import type { Log } from '../base/log.ts'
import type { DossierRequest } from './feature.ts'
import type { Feature } from './services.ts'

/** The options of `createAuthSync` that every runtime has. */
export interface LibraryOptions<F extends Feature = Feature> extends CodeSettings {
  /** From `supabase-auth-sync/features`, or your own. */
  features?: readonly F[]
  /** Returns the app's own data about a user. It appears under `app` in `/me/export` and in the operators' view. */
  exportUser?(user: DossierRequest['user']): unknown
}

const knownOptions = ['env', 'database', 'features', 'exportUser', 'levels', 'logger', 'onError', 'waitUntil']

const appPart = z.object({ app: z.unknown().optional() })

declare module './dossier.ts' {
  interface Dossier extends z.output<typeof appPart> {}
}

/** `exportUser` is short for a feature that has only a dossier. */
export function featuresOf({ features = [], exportUser }: LibraryOptions): readonly Feature[] {
  if (!exportUser) return features
  if (typeof exportUser !== 'function') throw new ConfigError(['exportUser must be a function'])
  const read = async (_: unknown, { user }: DossierRequest) => ({ app: await exportUser(user) })
  return [...features, { name: 'app', dossier: { schema: appPart, read } }]
}

export function warnOfUnknownOptions(log: Log, options: object): void {
  for (const option of Object.keys(options).filter((name) => !knownOptions.includes(name)))
    log.warn(`createAuthSync ignores the unknown option ${option}`, { known: knownOptions.join(', ') })
}
