import type { Context, MiddlewareHandler } from 'hono'
import { LRUCache } from 'lru-cache'
import { Problem } from '../../base/errors.ts'
import type { InTurn } from '../../base/http/csv.ts'
import { MINUTE, SECOND } from '../../base/time.ts'
import type { Services } from '../services.ts'

/** Four run, and a hundred wait. */
const MAX_UNDER_WAY = 104
const PATIENCE = 30 * SECOND

const tooMany = () =>
  new Problem('rate_limited', {
    detail:
      'You have too many requests under way. Four run at once, and up to 100 more wait for up to 30 seconds.',
    retryAfter: 1,
  })

const isCostly = ({ req }: Context) =>
  (req.method !== 'GET' && req.method !== 'HEAD') ||
  Boolean(req.query('search')) ||
  req.path.endsWith('/export')

/** Keeps one caller of the ready-made routes from slowing the others. It counts within this process. */
export function limitCaller(
  { semaphores, config, now }: Services,
  callerOf: (c: Context) => string,
): MiddlewareHandler {
  const minutes = new LRUCache<string, { endsAt: number; count: number }>({
    maxSize: 100_000,
    sizeCalculation: () => 1,
  })

  function countRequest(caller: string): void {
    const known = minutes.get(caller)
    const minute = known && known.endsAt > now() ? known : { endsAt: now() + MINUTE, count: 0 }
    minutes.set(caller, minute)
    if (++minute.count <= config.rateLimitPerMinute) return
    throw new Problem('rate_limited', {
      detail: `You may make ${config.rateLimitPerMinute} writes, searches and exports a minute.`,
      retryAfter: Math.ceil((minute.endsAt - now()) / SECOND),
    })
  }

  return (c, next) => {
    // A path can match two routes.
    if (c.get('inTurn')) return next()
    const caller = callerOf(c)
    if (semaphores.requests.count(caller) >= MAX_UNDER_WAY) throw tooMany()
    if (config.rateLimitPerMinute > 0 && isCostly(c)) countRequest(caller)

    const inTurn: InTurn = (work) =>
      semaphores.requests.run(caller, work, { patience: PATIENCE, refusal: tooMany })
    c.set('inTurn', inTurn)
    return inTurn(next)
  }
}
