import type { MembersOf } from '../core/library.ts'
import type { Feature } from '../core/services.ts'
import { supabase } from '../features/supabase/feature.ts'
import { allFeatures } from './all-features.ts'

// The features of the two main entries.

const ours = [...allFeatures, supabase]
type Ours = (typeof ours)[number]

/** A list that names any of our features chooses among them. Any other list adds to all of them. */
export function withOurFeatures(listed: readonly Feature[] = []): readonly Feature[] {
  return ours.some((feature) => listed.includes(feature)) ? listed : [...listed, ...ours]
}

/** `All` is the library with all our features, and `Core` is the one with none. */
export type LibraryWith<F extends Feature, All, Core> = ([Extract<F, Ours>] extends [never] ? All : Core) &
  MembersOf<F>
