import type { ProjectConfig } from '../config.ts'

// The few calls that we make go by plain HTTP. supabase-js would be a third of a Worker's size, and
// it hides the status and the code that tell a refusal from an outage.

export interface Call {
  method?: string
  /** Bytes are sent as they are, and anything else as JSON. */
  body?: object
  headers?: Record<string, string>
  timeout: number
}

export interface Reply {
  /** Absent if no whole answer came. */
  response?: Response
  /** Absent if it was not JSON. */
  body?: unknown
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

/** Calls a project with its secret key and a deadline. It never throws. */
export async function callProject(
  { url, secretKey }: ProjectConfig,
  send: typeof fetch,
  path: string,
  { method = 'GET', body, headers, timeout }: Call,
): Promise<Reply> {
  try {
    const response = await send(url + path, {
      method,
      headers: {
        apikey: secretKey,
        // A legacy key is a JWT and goes in both headers. A new one is not, and belongs in `apikey` alone.
        ...(!secretKey.startsWith('sb_') && { Authorization: `Bearer ${secretKey}` }),
        ...(body && { 'Content-Type': 'application/json' }),
        ...headers,
      },
      body: body instanceof Uint8Array ? (body as Uint8Array<ArrayBuffer>) : JSON.stringify(body),
      // A redirect would carry the key to another host.
      redirect: 'manual',
      signal: AbortSignal.timeout(timeout),
    })
    return { response, body: parseJson(await response.text()) }
  } catch {
    return {}
  }
}
