import { ConfigError } from '../config.ts'

type Name = `${'connect' | 'queue' | 'query' | 'cancel'}_timeout`

/**
 * The driver's timeouts in seconds, where 0 is no limit. Options in code override the URL, which overrides
 * our defaults. With the defaults, an outage or a backlog gives a 503 within seconds instead of a request
 * that hangs.
 */
export function chooseTimeouts(
  url = '',
  code: Partial<Record<Name, number | false | null>> = {},
  connectDefault = 3,
): Record<Name, number> {
  // Not `new URL`, which refuses a list of hosts.
  const query = new URLSearchParams(/\?([^#]*)/.exec(url)?.[1])

  function given(name: Name): number | undefined {
    const text = query.get(name)
    if (text && !/^\d{1,6}(\.\d+)?$/.test(text))
      throw new ConfigError([`${name} in DATABASE_URL must be a number of seconds`])
    if (code[name] !== undefined) return Number(code[name])
    return text ? Number(text) : undefined
  }

  // The three timeouts start together, so each must be longer than the one before it.
  const connect = given('connect_timeout') ?? connectDefault
  const queue = given('queue_timeout') ?? (connect && Math.max(connect + 1, 4))
  return {
    connect_timeout: connect,
    queue_timeout: queue,
    query_timeout: given('query_timeout') ?? Math.max(queue && queue + 4, connect && connect + 5, 8),
    cancel_timeout: given('cancel_timeout') ?? 1,
  }
}
