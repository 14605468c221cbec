import type { Context } from 'hono'
import { Problem } from '../errors.ts'
import { hungUp } from './limit-body.ts'

const binary = { schema: { type: 'string', format: 'binary' } } as const

/** The contract of a body that is a file. */
export function takesFile(...mediaTypes: string[]) {
  return { required: true, content: Object.fromEntries(mediaTypes.map((type) => [type, binary])) }
}

/** The body itself, or the file in it if a browser sent a form. The declared type is never trusted. */
export async function readFile(c: Context): Promise<Uint8Array> {
  const type = c.req.header('content-type')
  if (!type?.startsWith('multipart/form-data')) return c.req.bytes().catch(hungUp)
  const refusal = (detail: string) => new Problem('invalid_request', { detail })
  const form = await c.req.formData().catch(() => {
    throw refusal(
      /boundary=/i.test(type)
        ? 'The form is cut off, or its parts do not have the boundary that its Content-Type names.'
        : 'The Content-Type of the form names no boundary. Leave that header out, so that your HTTP client sets it.',
    )
  })
  const [file, another] = [...form.values()].filter((value) => typeof value !== 'string')
  if (another) throw refusal('The form must hold exactly one file.')
  if (!file)
    throw refusal(
      'The form must hold exactly one file. A part counts as a file only if it has a filename, and none has.',
    )
  return new Uint8Array(await file.arrayBuffer())
}

export function startsWith(bytes: Uint8Array, signature: string, offset = 0): boolean {
  return [...signature].every((char, index) => bytes[offset + index] === char.charCodeAt(0))
}
