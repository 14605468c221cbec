import { ConfigError } from '../../base/config.ts'

/** Next.js's read-only headers have these too. */
type HeadersOnly = Pick<Headers, 'get' | 'has'>

/** A request, its headers, a token or an Authorization header. */
export type Source = Request | HeadersOnly | string | null | undefined

const NEEDED = [
  'authorization',
  'cookie',
  'host',
  'origin',
  'sec-fetch-site',
  'traceparent',
  'upgrade',
  'user-agent',
  'x-forwarded-for',
  'x-forwarded-proto',
]

/** Gives nothing for a bare token. */
export function requestOf(source: Source): Request | undefined {
  if (!source || typeof source === 'string') return undefined
  if ('headers' in source && typeof source.headers?.get === 'function') return source
  if (!('has' in source && typeof source.has === 'function' && typeof source.get === 'function'))
    throw new ConfigError([
      "authenticate takes a fetch Request, Headers or a string. Of Node's request, pass headers.authorization",
    ])

  const headers = new Headers()
  for (const name of NEEDED) if (source.has(name)) headers.set(name, source.get(name) ?? '')
  // Headers have no method. But a browser names the origin of every write, and not of a page that it only opens.
  const method = headers.has('origin') ? 'POST' : 'GET'
  return new Request(
    URL.parse(`http://${headers.get('host') ?? 'unknown.invalid'}/`)?.origin ?? 'http://unknown.invalid',
    { method, headers },
  )
}
