import * as z from 'zod'
import { searchWords } from '../../base/db/search-terms.ts'
import { moment } from '../../base/http/fields.ts'
import { numberedPageQuery } from '../../base/http/paging.ts'
import { scopes } from '../../base/scope.ts'

/** Accepts a timestamp or a UTC date. A date gets `timeOfDay`, so that the range includes the whole day. */
const dateBound = (timeOfDay: string) =>
  z
    .string()
    .transform((value) => (value.length === 10 ? `${value}T${timeOfDay}Z` : value))
    .pipe(moment)
    .optional()
    .meta({ description: 'A day (UTC) or a time, included', pattern: '^\\d{4}-\\d\\d-\\d\\d(T.+)?$' })

export const userFilter = z.object({
  search: searchWords.optional().describe('Words of a name, an email or a phone, or the start of an id'),
  scope: z.enum([...scopes, 'none']).optional(),
  status: z.enum(['all', 'active', 'banned']).default('all'),
  createdFrom: dateBound('00:00:00'),
  createdTo: dateBound('23:59:59.999'),
  lastLoginFrom: dateBound('00:00:00'),
  lastLoginTo: dateBound('23:59:59.999'),
})
export type UserFilter = z.output<typeof userFilter>

export const userQuery = userFilter.extend({
  ...numberedPageQuery.shape,
  sort: z.enum(['createdAt', 'lastLoginAt', 'email', 'globalName']).default('createdAt'),
})
export type UserQuery = z.output<typeof userQuery>
