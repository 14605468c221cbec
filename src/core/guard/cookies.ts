import { parse } from 'hono/utils/cookie'
import { base64url } from 'jose'
import * as z from 'zod'
import { Problem } from '../../base/errors.ts'
import { isListed } from '../../base/http/cors.ts'

const session = z.object({ access_token: z.string() })

/** Its name comes from the address that the front end uses, which need not be the one that we use. */
const DEFAULT_NAME = /^sb-.+-auth-token$/
const MAX_COOKIES = 8

function tokenIn(value: string): string | undefined {
  try {
    const json = value.startsWith('base64-')
      ? new TextDecoder().decode(base64url.decode(value.slice(7)))
      : value
    return session.parse(JSON.parse(json)).access_token
  } catch {
    return undefined
  }
}

/** The access tokens in the session cookies of @supabase/ssr. It cuts a long one into `name.0`, `name.1` and so on. */
export function tokensInCookies({ headers }: Request, name: string | true): string[] {
  const jar = parse(headers.get('cookie') ?? '')
  const chunksFrom = (base: string, n: number): string =>
    jar[`${base}.${n}`] ? jar[`${base}.${n}`] + chunksFrom(base, n + 1) : ''
  const names = new Set(Object.keys(jar).map((key) => key.replace(/\.\d+$/, '')))
  return [...names]
    .filter((base) => (name === true ? DEFAULT_NAME.test(base) : base === name))
    .slice(0, MAX_COOKIES)
    .flatMap((base) => tokenIn(jar[base] || chunksFrom(base, 0)) ?? [])
}

/** A browser sends cookies with requests that any site makes. A WebSocket counts as a write, as CORS does not cover it. */
export function refuseForgedWrite({ method, headers, url }: Request, listedOrigins: string[]): void {
  const reads = (method === 'GET' || method === 'HEAD' || method === 'OPTIONS') && !headers.has('upgrade')
  const site = headers.get('sec-fetch-site')
  if (reads || site === 'same-origin') return

  const origin = headers.get('origin') ?? ''
  const own = new URL(url)
  // Next.js puts localhost into the URL, whatever the browser asked for. No page can set Host.
  const hosts = [own.host, headers.get('host') ?? own.host]
  // Behind a proxy that ends TLS, our own address looks like http.
  const protocols = headers.get('x-forwarded-proto')?.startsWith('https')
    ? ['https:']
    : [own.protocol, 'https:']
  // A browser that says where the request comes from knows better than this comparison.
  const isOwn = !site && hosts.some((host) => protocols.some((protocol) => origin === `${protocol}//${host}`))
  if (isOwn || isListed(origin, listedOrigins)) return
  throw new Problem('forbidden', {
    detail: 'A write by cookie must come from this origin, or from one that is listed for CORS.',
  })
}
