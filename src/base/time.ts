export const MICROSECOND = 0.001
export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const DAY = 24 * 60 * MINUTE

/**
 * Milliseconds since 1970, with microseconds in the fraction. A `Date` would drop them, and two
 * changes to one user are often less than a millisecond apart.
 */
export type Instant = number

/** What `infinity` and any later time become, because `Date` cannot write them back. */
export const LAST_INSTANT: Instant = Date.UTC(9999, 11, 31)

/** Reads an ISO or Postgres timestamp with an offset. Returns NaN for anything else. */
export function parseInstant(text: string): Instant {
  // Postgres writes the offset of an old date with seconds, such as +05:53:28, which `Date` does not read.
  const [, sign, seconds] = /([+-])\d\d:\d\d:(\d\d)$/.exec(text) ?? []
  if (sign) return parseInstant(text.slice(0, -3)) - Number(sign + seconds) * SECOND
  const micros = /\.\d{3}(\d{1,3})/.exec(text)?.[1] ?? ''
  return Date.parse(text) + Number(micros.padEnd(3, '0')) / 1000
}

export function formatInstant(instant: Instant): string {
  const whole = Math.floor(instant)
  const micros = Math.round((instant - whole) * 1000)
  const millis = new Date(whole + Math.floor(micros / 1000))
  return millis.toISOString().replace('Z', `${String(micros % 1000).padStart(3, '0')}Z`)
}

/**
 * Tokens carry times in whole seconds, so other times are rounded down before they are compared with a
 * token's.
 */
export function wholeSecond(instant: Instant): Instant {
  return Math.floor(instant / SECOND) * SECOND
}

/** An abort ends the sleep early, with no error. */
export function sleep(millis: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, signal?.aborted ? 0 : Math.max(millis, 0))
    signal?.addEventListener('abort', wake)
    function wake(): void {
      clearTimeout(timer)
      signal?.removeEventListener('abort', wake)
      resolve()
    }
  })
}
