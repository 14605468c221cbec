import type { MiddlewareHandler } from 'hono'
import { cors } from 'hono/cors'

export function allowOrigins(origins: string[]): MiddlewareHandler {
  const answer = cors({
    origin: origins.includes('*') ? '*' : origins,
    exposeHeaders: ['X-Request-Id', 'Retry-After', 'WWW-Authenticate', 'Content-Disposition'],
    maxAge: 7200,
  })
  return (c, next) => (c.req.header('origin') ? answer(c, next) : next())
}
