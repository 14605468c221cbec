import type { Context } from 'hono'
import { Problem } from '../errors.ts'

const binary = { schema: { type: 'string', format: 'binary' } } as const

/** The contract of a body that is a file. */
export function takesFile(...mediaTypes: string[]) {
  return { required: true, content: Object.fromEntries(mediaTypes.map((type) => [type, binary])) }
}

/** The body itself, or the file in it if a browser sent a form. The declared type is never trusted. */
export async function readFile(c: Context): Promise<Uint8Array> {
  if (!c.req.header('content-type')?.startsWith('multipart/form-data')) return c.req.bytes()
  const form = await c.req.formData().catch(() => undefined)
  const [file, another] = [...(form?.values() ?? [])].filter((value) => typeof value !== 'string')
  if (!file || another) {
    const cause = form && !file ? ' A part counts as a file only if it has a filename, and none has.' : ''
    throw new Problem('invalid_request', { detail: `The form must hold exactly one file.${cause}` })
  }
  return new Uint8Array(await file.arrayBuffer())
}

export function startsWith(bytes: Uint8Array, signature: string, offset = 0): boolean {
  return [...signature].every((char, index) => bytes[offset + index] === char.charCodeAt(0))
}
