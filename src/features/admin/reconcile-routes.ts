import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { invalidRequest, Problem } from '../../base/errors.ts'
import { createRouter, json, refuses } from '../../base/http/contract.ts'
import { flag } from '../../base/http/fields.ts'
import { hungUp } from '../../base/http/limit-body.ts'
import { SECOND } from '../../base/time.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { Actor } from '../../core/events/types.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import { talliesSchema } from '../../core/reconcile/progress.ts'
import { reconcile } from '../../core/reconcile/reconcile.ts'
import { openRun, unfinishedRun } from '../../core/reconcile/runs.ts'
import { reconcileIfDue } from '../../core/schedule.ts'
import type { Services } from '../../core/services.ts'

/** Within the minute after which most proxies give up. */
const TIME_FOR_PREVIEW = 45 * SECOND

const previewSchema = z.object({
  dryRun: z.literal(true),
  status: z
    .enum(['done', 'failed', 'paused'])
    .describe('With paused, the time ran out, and the counts are incomplete'),
  tallies: talliesSchema,
})
export type Preview = z.output<typeof previewSchema>

async function preview(services: Services): Promise<Preview> {
  const result = await reconcile(services, { dryRun: true, signal: AbortSignal.timeout(TIME_FOR_PREVIEW) })
  if (result.status === 'busy')
    throw new Problem('conflict', { detail: 'A reconcile is under way. Try again when it has finished.' })
  return { dryRun: true, ...result }
}

/** Runs the first part of a reconcile after the response. The timer or the cron job finishes it. */
async function start(services: Services, operator: Actor): Promise<void> {
  await openRun(services, false)
  await services.db.transaction((tx) => recordEvents(tx, operator, { type: 'reconcile.requested' }))
  // A piece that is short enough to run after a response, even on a Worker.
  services.defer(
    'reconcile',
    reconcileIfDue(services, { maxCalls: 30, signal: AbortSignal.timeout(20 * SECOND) }),
  )
}

export function reconcileRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/reconcile',
        summary: 'Get the progress of the reconcile that is under way',
        responses: {
          200: json(
            z.object({ reconciling: z.boolean(), listed: z.int().describe('Users compared so far') }),
          ),
        },
      }),
      async (c) => {
        const run = await unfinishedRun(services.db)
        const listed = Object.values(run?.progress.tallies ?? {}).reduce(
          (sum, tally) => sum + tally.listed,
          0,
        )
        return c.json({ reconciling: run !== undefined, listed }, 200)
      },
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/reconcile',
        summary: 'Start a reconcile, unless one is under way, or preview one',
        request: { query: z.object({ dryRun: flag.optional() }) },
        responses: {
          200: json(previewSchema, 'What a run would do'),
          202: json(z.object({ reconciling: z.literal(true) }), 'Follow it with GET'),
          ...refuses('conflict'),
        },
      }),
      async (c) => {
        if (c.req.valid('query').dryRun) return c.json(await preview(services), 200)
        if (/dry.?run/i.test(await c.req.text().catch(hungUp)))
          throw invalidRequest([{ path: ['dryRun'], message: 'Must be in the query, as ?dryRun=true' }])
        await start(services, c.var.operator)
        return c.json({ reconciling: true as const }, 202)
      },
    )
}
