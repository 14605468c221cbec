import type { EventType } from '../events/types.ts'
import type { State } from './state.ts'

/** The result of applying a fact. */
export interface Outcome {
  /** The user as they now stand. Absent if they are deleted, the id is the other project's, or the row was not written. */
  user?: State
  events: EventType[]
  /** The state that the caller passed in is still current. */
  rowKept?: boolean
  /** What kept the row from being written or erased. The chores try again. */
  obstacle?: { cause: string; error: unknown }
}
