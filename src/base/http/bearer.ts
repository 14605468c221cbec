import type { Context } from 'hono'
import { Problem } from '../errors.ts'

export function optionalBearer(c: Context): string | undefined {
  const header = c.req.header('authorization')
  return header && /^bearer /i.test(header) ? header.slice(7).trim() || undefined : undefined
}

export function bearerToken(c: Context): string {
  const token = optionalBearer(c)
  if (!token) throw new Problem('missing_token')
  return token
}
