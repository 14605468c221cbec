import * as z from 'zod'
import { dateTime, id } from '../../base/http/fields.ts'
import { scopes } from '../../base/scope.ts'
import { actorTypes, eventTypes } from './types.ts'

export const eventSchema = z
  .object({
    id: z.string(),
    type: z.enum(eventTypes),
    actor: z.object({ type: z.enum(actorTypes), id: id.nullable() }),
    scope: z.enum(scopes).nullable(),
    userId: id.nullable(),
    companyId: id.nullable(),
    customerId: id.nullable(),
    data: z.record(
      z.string(),
      z.union([z.string(), z.number(), z.boolean(), z.array(z.string()), z.record(z.string(), z.string())]),
    ),
    createdAt: dateTime,
  })
  .meta({ id: 'Event' })
