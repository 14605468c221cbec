import type { MembersOf } from './core/library.ts'
import type { Feature } from './core/services.ts'
import * as core from './core.ts'
import type { SupabaseClients } from './features/supabase/feature.ts'
import type { EveryFeature } from './platform/all-features.ts'
import { type LibraryWith, withOurFeatures } from './platform/main-features.ts'

export * from './core/exports.ts'
export type { Customer, CustomerEnv, MemberEnv, Role } from './features.ts'

export interface AuthSyncOptions<F extends Feature = never> extends core.AuthSyncOptions<F> {}
export interface AuthSync extends core.AuthSync, MembersOf<EveryFeature>, SupabaseClients {}

/** The core with every feature, unless `features` chooses among ours. */
export function createAuthSync<const F extends Feature>(
  options: AuthSyncOptions<F> & { features: readonly F[] },
): LibraryWith<F, AuthSync, core.AuthSync>
export function createAuthSync(options?: AuthSyncOptions): AuthSync
export function createAuthSync(options: core.AuthSyncOptions = {}): core.AuthSync {
  return core.createAuthSync({ ...options, features: withOurFeatures(options.features) })
}
