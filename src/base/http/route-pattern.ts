import type { Context } from 'hono'
import { routePath } from 'hono/route'

/** For logs. Hono's helper throws on a context from another copy of Hono, and then the pattern is unknown. */
export function routePattern(c: Context, index?: number): string | undefined {
  try {
    return routePath(c, index)
  } catch {
    return undefined
  }
}
