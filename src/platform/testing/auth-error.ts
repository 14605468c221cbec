import type { Context } from 'hono'

export function authError(
  c: Context,
  status: 400 | 401 | 403 | 404 | 422 | 500,
  code: string,
  message: string,
): Response {
  const versioned = c.req.header('x-supabase-api-version')
  const headers = { 'x-sb-error-code': code, ...(versioned && { 'x-supabase-api-version': '2024-01-01' }) }
  return c.json(
    versioned ? { code, message } : { code: status, error_code: code, msg: message },
    status,
    headers,
  )
}
