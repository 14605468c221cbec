import { OpenAPIHono, type z } from '@hono/zod-openapi'
import type { Env, MiddlewareHandler } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { every } from 'hono/combine'
import { invalidRequest, Problem } from '../errors.ts'

// The pieces that a route's contract is written with.

export const KB = 1024
export const MB = 1024 * KB

export function createRouter<E extends Env>(): OpenAPIHono<E> {
  return new OpenAPIHono<E>({
    defaultHook(result) {
      if (!result.success) throw invalidRequest(result.error.issues)
    },
  })
}

export function limitBody(maxSize: number): MiddlewareHandler {
  const limit = maxSize >= MB ? `${maxSize / MB} MB` : `${maxSize / KB} KB`
  return bodyLimit({
    maxSize,
    onError() {
      throw new Problem('too_large', { detail: `The body is over the limit of ${limit}.` })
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

export function json<T extends z.ZodType>(schema: T, description = 'Success') {
  return { description, content: { 'application/json': { schema } } }
}

export const noContent = { 204: { description: 'Done' } }
