import type { MembersOf } from './core/library.ts'
import * as core from './core.ts'
import { type SupabaseClients, supabase } from './features/supabase/feature.ts'
import { allFeatures, type EveryFeature } from './platform/all-features.ts'

export * from './core/exports.ts'
export type { MemberEnv, Role } from './features.ts'

export interface AuthSyncOptions extends Omit<core.AuthSyncOptions, 'features'> {}
export interface AuthSync extends core.AuthSync, MembersOf<EveryFeature>, SupabaseClients {}

/** The core with every feature. */
export function createAuthSync(options: AuthSyncOptions = {}): AuthSync {
  return core.createAuthSync<EveryFeature | typeof supabase>({
    ...options,
    features: [...allFeatures, supabase],
  })
}
