import type { Context } from 'hono'

/** Keeps the id that a proxy or the app gave the request, if it is safe to log. */
export function chooseRequestId(given: string | null | undefined): string {
  return given && /^[\w-]{1,64}$/.test(given) ? given : crypto.randomUUID()
}

/** Our entry points pass the id in the bindings. An app may have set one with Hono's middleware. */
export function requestIdOf(c: Context): string {
  return chooseRequestId(c.env?.requestId ?? c.get('requestId') ?? c.req.header('x-request-id'))
}
