import type postgres from 'postgres'

const TIMESTAMP = 1114
const HOUR = 3_600_000

/** In milliseconds. */
export function offsetIn(timeZone: string, instant: number): number {
  // POSIX's way to write a fixed offset, such as UTC-3, counts westwards.
  const [, sign, hours, minutes = 0] = /^(?:<.*>|[a-z]*)([+-]?)(\d+)(?::(\d\d))?$/i.exec(timeZone) ?? []
  if (hours) return (sign === '-' ? HOUR : -HOUR) * (Number(hours) + Number(minutes) / 60)
  try {
    return (
      Date.parse(`${new Date(instant).toLocaleString('sv', { timeZone })}Z`) -
        Math.floor(instant / 1000) * 1000 || 0
    )
  } catch {
    throw Object.assign(new Error('Unknown time zone'), { code: 'UNKNOWN_TIME_ZONE' })
  }
}

/**
 * An adopted table may have timestamps without a zone. Postgres fills those in the connection's time zone,
 * so we read and write them in that one, whatever this process's own is.
 */
export function readZonelessTimes({ options, parameters }: postgres.Sql): void {
  const offsetAt = (instant: number) => offsetIn(parameters.TimeZone ?? 'UTC', instant)
  options.parsers[TIMESTAMP] = (text: string) => {
    const wall = Date.parse(`${text}Z`)
    return Number.isNaN(wall)
      ? text
      : new Date(wall - offsetAt(wall - offsetAt(wall - 12 * HOUR))).toISOString()
  }
  options.serializers[TIMESTAMP] = (text: string) => {
    const instant = Date.parse(text)
    return new Date(instant + offsetAt(instant)).toISOString()
  }
}
