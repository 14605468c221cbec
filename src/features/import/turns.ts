import type { MiddlewareHandler } from 'hono'
import { type Database, perDatabase } from '../../base/db/connect.ts'
import { Problem } from '../../base/errors.ts'
import { KB } from '../../base/http/limit-body.ts'
import type { Services } from '../../core/services.ts'
import type { MemberEnv } from '../companies/feature.ts'
import type { ImportLimits } from './table.ts'

// A large import takes much memory, so an instance runs one at a time, and holds the files of only a few more.
// A small one waits only for those of its own company.

const PLACES = 5
const SMALL: ImportLimits = { bytes: 64 * KB, rows: 2000 }

const queues = perDatabase(() => ({
  lastIn: new Map<string, Promise<unknown>>(),
  taken: new Map<string, number>(),
}))

/** Comes before the body is read, so a file of unknown length counts as large. */
export function takeTurns(services: Services): MiddlewareHandler<MemberEnv> {
  return async (c, next) => {
    const { taken } = queues(services.db)
    const line = Number(c.req.header('content-length')) <= SMALL.bytes ? c.var.member.companyId : 'large'
    const count = () => taken.get(line) ?? 0
    if (count() === PLACES) throw new Problem('overloaded', { reason: 'too many imports' })
    taken.set(line, count() + 1)
    await next().finally(() => (count() > 1 ? taken.set(line, count() - 1) : taken.delete(line)))
  }
}

function inLine<T>(db: Database, line: string, work: () => Promise<T>): Promise<T> {
  const { lastIn } = queues(db)
  const result = (lastIn.get(line) ?? Promise.resolve()).then(work)
  const done: Promise<unknown> = Promise.allSettled([result]).then(
    () => lastIn.get(line) === done && lastIn.delete(line),
  )
  lastIn.set(line, done)
  return result
}

/** A short file may unpack into many rows. `work` then refuses it as too large, and starts again among the large ones. */
export function inTurn<T>(
  { db, importLimits }: Services,
  companyId: string,
  bytes: number,
  work: (limits: ImportLimits) => Promise<T>,
): Promise<T> {
  const asLarge = () => inLine(db, 'large', () => work(importLimits))
  const asSmall = () =>
    work(SMALL).catch((error) => {
      if (error instanceof Problem && error.code === 'too_large') return asLarge()
      throw error
    })
  return inLine(db, companyId, bytes > SMALL.bytes ? asLarge : asSmall)
}
