import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { searchWords } from '../../base/db/search-terms.ts'
import { createRouter, json, refuses } from '../../base/http/contract.ts'
import { name } from '../../base/http/fields.ts'
import { pageOf, pageSize } from '../../base/http/paging.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import { findProfile, searchProfiles } from './directory.ts'
import { publicProfileSchema } from './schemas.ts'

const searchQuery = z.object({
  search: searchWords.min(1),
  cursor: z.coerce.number().int().min(0).max(10_000).default(0),
  limit: pageSize.default(20),
})

export function directoryRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/profiles',
        summary: 'Find public business profiles by name, best match first',
        request: { query: searchQuery },
        responses: { 200: json(pageOf(publicProfileSchema)) },
      }),
      async (c) => c.json(await searchProfiles(services.db, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/profiles/{idOrSlug}',
        summary: 'Get a public profile',
        request: { params: z.object({ idOrSlug: name }) },
        responses: { 200: json(publicProfileSchema), ...refuses('not_found') },
      }),
      async (c) => c.json(await findProfile(services, c.var.user, c.req.valid('param').idOrSlug), 200),
    )
}
