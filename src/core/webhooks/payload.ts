import * as z from 'zod'
import { Problem, parseInput } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { authUserRow } from '../../base/supabase/auth-user.ts'
import { timestamp, uuid } from '../../base/supabase/values.ts'
import { DAY, type Instant } from '../../base/time.ts'
import { deletion, type Fact, factFromAuthUser } from '../projects/fact.ts'
import { type Heartbeat, heartbeatSchema } from '../reconcile/heartbeat.ts'

export type Change =
  | Fact
  | ({ kind: 'heartbeat'; scope: Scope } & Heartbeat)
  | { kind: 'signed-out'; scope: Scope; id: string; sessionId: string }

const envelope = z.object({
  type: z.string(),
  schema: z.string(),
  table: z.string(),
  /** Only our own SQL sends this. */
  changed_at: timestamp.optional(),
})

const userWritten = z.object({ record: authUserRow })
const userDeleted = z.object({ old_record: z.looseObject({ id: uuid }) })
const sessionDeleted = z.object({ old_record: z.object({ id: uuid, user_id: uuid }) })

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    throw new Problem('invalid_request', { detail: 'The body is not valid JSON.' })
  }
}

/** Reads a Database Webhook. Returns nothing for a table or an operation that we do not follow. */
export function readChange(scope: Scope, text: string, receivedAt: Instant): Change | undefined {
  const body = parseJson(text)
  const { type, schema, table, changed_at } = parseInput(envelope, body)

  // A time such as `infinity` would override every later change for ever.
  const timeOf = (updatedAt?: Instant | null): Instant => {
    const time = changed_at ?? updatedAt ?? receivedAt
    return time > receivedAt + DAY ? receivedAt : time
  }

  switch (`${type} ${schema}.${table}`) {
    case 'INSERT auth.users':
    case 'UPDATE auth.users': {
      const { record } = parseInput(userWritten, body)
      const at = record.deleted_at == null ? timeOf(record.updated_at) : timeOf()
      return factFromAuthUser(scope, record, at, 'webhook')
    }
    case 'DELETE auth.users': {
      const row = parseInput(userDeleted, body).old_record
      return { ...deletion({ scope, id: row.id }, timeOf()), was: authUserRow.safeParse(row).data }
    }
    case 'DELETE auth.sessions': {
      const { id, user_id } = parseInput(sessionDeleted, body).old_record
      return { kind: 'signed-out', scope, id: user_id, sessionId: id }
    }
    case 'HEARTBEAT auth.users':
      return { kind: 'heartbeat', scope, ...parseInput(heartbeatSchema, body) }
    default:
      return undefined
  }
}
