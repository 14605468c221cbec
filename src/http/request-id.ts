import type { Context } from 'hono'

/** Keeps the id that the app's middleware or a proxy gave the request, if it is safe to log. */
export function requestIdOf(c: Context): string {
  const given: string | undefined = c.get('requestId') ?? c.req.header('x-request-id')
  const id = given && /^[\w-]{1,64}$/.test(given) ? given : crypto.randomUUID()
  c.set('requestId', id)
  return id
}
