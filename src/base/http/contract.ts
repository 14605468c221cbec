import { OpenAPIHono } from '@hono/zod-openapi'
import type { Context, Env, MiddlewareHandler } from 'hono'
import { every } from 'hono/combine'
import type * as z from 'zod'
import { invalidRequest, type ProblemCode } from '../errors.ts'
import { KB, limitBody } from './limit-body.ts'
import { skipUnchanged } from './skip-unchanged.ts'

// The pieces that a route's contract is written with.

export function createRouter<E extends Env>(): OpenAPIHono<E> {
  return new OpenAPIHono<E>({
    defaultHook(result) {
      if (!result.success) throw invalidRequest(result.error.issues)
    },
  })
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
