import { Buffer } from 'node:buffer'

// Picks the keys that a project's SYNC_METADATA lists. The outbox's SQL picks the same.

export type Metadata = Record<string, unknown>

export interface SyncedMetadata {
  appMetadata: Metadata
  userMetadata: Metadata
}

export const noMetadata: SyncedMetadata = { appMetadata: {}, userMetadata: {} }

/** Both objects as Supabase gave them. A token hook may have dropped either. */
export type RawMetadata = { [Kind in keyof SyncedMetadata]?: unknown }

/** As JSON, for each key. It also bounds how deep a value is nested. */
const MAX_USER_VALUE_BYTES = 2048

/** jsonb can hold neither a NUL nor half of a surrogate pair, and those are the only ones that JSON escapes so. */
const UNSTORABLE = /\\u(0000|d[89a-f])/

function storable(value: unknown, maxBytes: number): unknown {
  try {
    const json = JSON.stringify(value ?? null)
    const fits = Buffer.byteLength(json) <= maxBytes && !UNSTORABLE.test(json.replaceAll('\\\\', ''))
    return fits ? JSON.parse(json) : null
  } catch {
    // It is nested too deeply to be written out.
    return null
  }
}

function pick(given: unknown, prefix: string, keys: string[], maxBytes: number): Metadata | undefined {
  if (given === undefined) return undefined
  const entries = keys
    .filter((key) => key.startsWith(prefix))
    .map((key) => key.slice(prefix.length))
    .filter((key) => Object.hasOwn(Object(given), key))
    .map((key) => [key, storable(Object(given)[key], maxBytes)])
  return Object.fromEntries(entries.filter(([, value]) => value !== null))
}

/** Returns copies. A value that is null, too large or not storable counts as absent. With no keys, it returns nothing. */
export function pickMetadata(keys: string[] = [], raw: RawMetadata = {}): Partial<SyncedMetadata> {
  if (keys.length === 0) return {}
  return {
    appMetadata: pick(raw.appMetadata, 'app_metadata.', keys, Number.POSITIVE_INFINITY),
    userMetadata: pick(raw.userMetadata, 'user_metadata.', keys, MAX_USER_VALUE_BYTES),
  }
}
