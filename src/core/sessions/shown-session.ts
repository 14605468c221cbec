import * as z from 'zod'
import { dateTime, id } from '../../base/http/fields.ts'
import { sessions } from './tables.ts'

export const sessionSchema = z
  .object({
    id,
    ip: z.string().nullable(),
    userAgent: z.string().nullable(),
    firstSeenAt: dateTime.nullable(),
    lastSeenAt: dateTime.nullable(),
    endedAt: dateTime.nullable(),
  })
  .meta({ id: 'Session' })

export const shownSession = {
  id: sessions.id,
  ip: sessions.ip,
  userAgent: sessions.userAgent,
  firstSeenAt: sessions.firstSeenAt,
  lastSeenAt: sessions.lastSeenAt,
  endedAt: sessions.endedAt,
}
