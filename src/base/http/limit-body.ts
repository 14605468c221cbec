import type { MiddlewareHandler } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { Problem } from '../errors.ts'

export const KB = 1024
export const MB = 1024 * KB

export function limitBody(maxSize: number): MiddlewareHandler {
  const limit = maxSize >= MB ? `${maxSize / MB} MB` : `${maxSize / KB} KB`
  return bodyLimit({
    maxSize,
    onError() {
      throw new Problem('too_large', { detail: `The body is over the limit of ${limit}.` })
    },
  })
}
