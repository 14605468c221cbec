import { and, sql } from 'drizzle-orm'
import type { Scope } from '../../base/scope.ts'
import { factFromAnswer } from '../projects/fact.ts'
import { markUnlisted } from './mark.ts'
import type { Progress } from './progress.ts'
import { readNextVersion, repairListed } from './repair.ts'
import { ifReadable, isSuspect, type Runner } from './step.ts'
import { listedPages, suspects } from './tables.ts'

/** Auth sorts its whole table for each page, whatever its size. */
const PAGE_SIZE = 4000
const COMPARED_AT_ONCE = 500
/**
 * Each unreadable user costs Auth a sort of its whole table. After this many, the listing stops and the rows
 * are checked by id.
 */
const MAX_UNREADABLE = 1000

const sizeOf = ({ pageSize = PAGE_SIZE }: Progress) => pageSize

/** Auth paginates by page number, so a new page size must divide the number of users already listed. */
function turnPage(progress: Progress, passed: number, wantedSize: number): void {
  const offset = (progress.page - 1) * sizeOf(progress) + passed
  let size = Math.min(wantedSize, progress.pageCap ?? PAGE_SIZE)
  while (offset % size !== 0) size--
  Object.assign(progress, { page: offset / size + 1, pageSize: size })
}

/** Reads one page of a project's users, and applies those that differ from their rows. */
export async function list(runner: Runner, scope: Scope): Promise<boolean> {
  const { services, run } = runner
  const { db } = services
  const { progress } = run
  const tally = progress.tallies[scope]
  const size = sizeOf(progress)
  const nextVersion = await readNextVersion(db)
  const page = await ifReadable(runner.ask(() => services.project(scope).auth.listUsers(progress.page, size)))

  if (page ? page.value.length === 0 : size === 1 && ++tally.unreadable >= MAX_UNREADABLE) {
    await markUnlisted(runner, scope)
    return true
  }
  if (!page) {
    // One unreadable user fails the whole page, so the page is narrowed down to them.
    turnPage(progress, Number(size === 1), Math.ceil(size / 4))
    return false
  }

  const facts = page.value.map((user) => factFromAnswer(scope, user, page.answeredAt))
  for (let start = 0; start < facts.length; start += COMPARED_AT_ONCE) {
    await repairListed(runner, scope, facts.slice(start, start + COMPARED_AT_ONCE), nextVersion)
  }

  const alive = sql`${sql.param(facts.filter((fact) => fact.kind === 'seen').map((fact) => fact.id))}::uuid[]`
  await db.insert(listedPages).values({ runId: run.id, scope, userIds: alive })
  if (progress.tallies.unscoped.rows > 0) {
    await db
      .delete(suspects)
      .where(and(isSuspect(run, 'unscoped', false), sql`${suspects.userId} = any (${alive})`))
  }
  tally.listed += facts.length
  if (facts.length < size) progress.pageCap = facts.length
  turnPage(progress, facts.length, size * 4)
  return false
}
