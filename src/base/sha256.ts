import crypto from 'node:crypto'

/** `crypto.hash` is the faster, but Deno 2.1, on which Supabase's Edge Functions run, does not have it. */
export const sha256: (text: string, encoding: 'base64' | 'base64url') => string =
  typeof crypto.hash === 'function'
    ? (text, encoding) => crypto.hash('sha256', text, encoding)
    : (text, encoding) => crypto.createHash('sha256').update(text).digest(encoding)
