import type { MiddlewareHandler } from 'hono'
import { cors } from 'hono/cors'

/** `https://*.example.com` stands for every subdomain, at any depth. A bare `*` is not looked at here. */
export function isListed(origin: string, origins: string[]): boolean {
  return origins.some((listed) => {
    const [start = '', end] = listed.split('*')
    if (end === undefined) return listed === origin
    const subdomain = origin.slice(start.length, -end.length)
    return end !== '' && origin === start + subdomain + end && /^[a-z\d_-]+(\.[a-z\d_-]+)*$/.test(subdomain)
  })
}

export function allowOrigins(origins: string[]): MiddlewareHandler {
  const answer = cors({
    origin: origins.includes('*') ? '*' : (origin) => (isListed(origin, origins) ? origin : null),
    exposeHeaders: ['X-Request-Id', 'Retry-After', 'WWW-Authenticate', 'Content-Disposition'],
    maxAge: 7200,
  })
  return (c, next) => (c.req.header('origin') ? answer(c, next) : next())
}
