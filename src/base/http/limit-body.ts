import { Buffer } from 'node:buffer'
import type { MiddlewareHandler } from 'hono'
import { Problem } from '../errors.ts'

export const KB = 1024
export const MB = 1024 * KB

/** This much of a body that is too large is read and dropped, so that its connection can take the next request. */
const MAX_DROPPED = 64 * MB

/** For a read of a request's body. Each runtime reports this failure in words of its own. */
export function hungUp(): never {
  throw new Problem('invalid_request', { detail: 'The caller hung up before the body had arrived.' })
}

async function readWithin(body: ReadableStream<Uint8Array>, maxSize: number) {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of body.values({ preventCancel: true })) {
    size += chunk.length
    if (size <= maxSize) chunks.push(chunk)
    else if (size > maxSize + MAX_DROPPED) break
  }
  return { chunks, size }
}

/** Hono's `bodyLimit` opens the body's stream and leaves it unread. Node then closes a connection that it said it would keep. */
export function limitBody(maxSize: number): MiddlewareHandler {
  const limit = maxSize >= MB ? `${maxSize / MB} MB` : `${maxSize / KB} KB`
  const tooLarge = () => new Problem('too_large', { detail: `The body is over the limit of ${limit}.` })
  return async (c, next) => {
    const { raw } = c.req
    const length = raw.headers.has('transfer-encoding') ? null : raw.headers.get('content-length')
    if (length !== null && !(Number(length) <= maxSize)) throw tooLarge()
    if (length === null && raw.body && !raw.bodyUsed) {
      const { chunks, size } = await readWithin(raw.body, maxSize).catch(hungUp)
      if (size > maxSize + MAX_DROPPED) c.header('Connection', 'close')
      if (size > maxSize) throw tooLarge()
      // From its parts, because the request that Next.js hands over cannot be copied.
      c.req.raw = new Request(raw.url, {
        method: raw.method,
        headers: raw.headers,
        body: Buffer.concat(chunks),
      })
    }
    await next()
  }
}
