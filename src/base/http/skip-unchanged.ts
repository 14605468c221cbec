import type { Context, MiddlewareHandler } from 'hono'
import type * as z from 'zod'
import { isSame } from '../db/changed-fields.ts'

/**
 * Drops from a PATCH body the fields that equal the stored ones, before the body is validated. A form sends every
 * field back, and a value that the app wrote need not follow our rules, such as those for a slug or a phone.
 */
export function skipUnchanged(schema: z.ZodObject, read: (c: Context) => Promise<object>): MiddlewareHandler {
  return async (c, next) => {
    // The validator reports a body that is not JSON.
    const body: unknown = await c.req.json().catch(() => undefined)
    const parsed = schema.safeParse(body).data
    // A body that passes as it is needs no read.
    const isDoubtful = ([field, value]: [string, unknown]) =>
      field in schema.shape && !isSame(value, parsed?.[field])
    if (body?.constructor === Object && Object.entries(body).some(isDoubtful)) {
      const stored = await read(c)
      const isChange = (entry: [string, unknown]) =>
        !isDoubtful(entry) || !isSame(entry[1], Reflect.get(stored, entry[0]))
      c.req.json = async () => Object.fromEntries(Object.entries(body).filter(isChange)) as never
    }
    await next()
  }
}
