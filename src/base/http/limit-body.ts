import type { MiddlewareHandler } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { Problem } from '../errors.ts'

export const KB = 1024
export const MB = 1024 * KB

export function limitBody(maxSize: number): MiddlewareHandler {
  const limit = maxSize >= MB ? `${maxSize / MB} MB` : `${maxSize / KB} KB`
  const limited = bodyLimit({
    maxSize,
    onError() {
      throw new Problem('too_large', { detail: `The body is over the limit of ${limit}.` })
    },
  })
  return (c, next) => {
    // Hono copies a request of unknown length, and the one that Next.js hands over cannot be copied.
    if ('nextUrl' in c.req.raw) {
      const { url, method, headers, body } = c.req.raw
      c.req.raw = new Request(url, { method, headers, body, duplex: 'half' } as RequestInit)
    }
    return limited(c, next)
  }
}
