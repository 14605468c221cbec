import type { MembersOf } from './core/library.ts'
import * as core from './core.ts'
import { allFeatures, type EveryFeature } from './platform/all-features.ts'

export * from './core/exports.ts'
export type { MemberEnv, Role } from './features.ts'

export interface AuthSyncOptions extends Omit<core.AuthSyncOptions, 'features'> {}
export interface AuthSync extends core.AuthSync, MembersOf<EveryFeature> {}

/** The core with every feature. */
export function createAuthSync(options: AuthSyncOptions = {}): AuthSync {
  return core.createAuthSync({ ...options, features: allFeatures })
}
