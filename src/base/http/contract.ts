import { OpenAPIHono, type RouteConfig } from '@hono/zod-openapi'
import type { Context, Env, MiddlewareHandler } from 'hono'
import { every } from 'hono/combine'
import type * as z from 'zod'
import { invalidRequest, type ProblemCode } from '../errors.ts'
import { KB, limitBody } from './limit-body.ts'
import { skipUnchanged } from './skip-unchanged.ts'

// The pieces that a route's contract is written with.

/** Whoever asks for a dry run must never get a real one, however they spell it. */
function refuseDryRun({ method, request }: RouteConfig): MiddlewareHandler[] {
  if (method === 'get') return []
  const taken = request?.query && 'shape' in request.query ? request.query.shape : {}
  const message =
    'dryRun' in taken ? 'Must be spelt dryRun' : 'This route has no dry run, so nothing was done'
  return [
    (c, next) => {
      const asked = Object.keys(c.req.query()).find(
        (name) => /^\W*(is.?)?dry([\W_]*run.*)?$/i.test(name) && !(name in taken),
      )
      if (asked) throw invalidRequest([{ path: [asked], message }])
      return next()
    },
  ]
}

export function createRouter<E extends Env>(): OpenAPIHono<E> {
  const router = new OpenAPIHono<E>({
    defaultHook(result) {
      if (!result.success) throw invalidRequest(result.error.issues)
    },
  })
  const { openapi } = router
  router.openapi = (route, ...rest) =>
    openapi({ ...route, middleware: [route.middleware ?? [], refuseDryRun(route)].flat() }, ...rest)
  return router
}

const limitJson = limitBody(64 * KB)

/** Spread into a route that takes a JSON body, so that the body's limit comes with its schema. */
export function takesJson<Body extends z.ZodType, Rest extends object = object>(
  schema: Body,
  rest?: Rest,
  ...guards: MiddlewareHandler[]
) {
  const body = { required: true, content: { 'application/json': { schema } } } as const
  return { middleware: every(...guards, limitJson), request: Object.assign({ body }, rest) }
}

/** `takesJson` for a PATCH. `read` gives the stored values, and a field that equals its own is not validated. */
export function takesChange<Body extends z.ZodObject, Rest extends object = object>(
  schema: Body,
  read: (c: Context) => Promise<object>,
  rest?: Rest,
  ...guards: MiddlewareHandler[]
) {
  const { middleware, request } = takesJson(schema, rest, ...guards)
  return { middleware: every(middleware, skipUnchanged(schema, read)), request }
}

export function json<T extends z.ZodType>(schema: T, description = 'Success') {
  return { description, content: { 'application/json': { schema } } }
}

/**
 * Spread into `responses`: the error codes of this route alone. The document adds those that its guard,
 * parameters and body bring. Errors are thrown, so they stay out of the handler's and the client's types.
 */
export function refuses(...codes: ProblemCode[]): object {
  return { 'x-refuses': { codes } }
}

export const noContent = { 204: { description: 'Done' } }
