import * as webhooks from '../../src/platform/testing/webhooks.ts'

export async function request(url, { method = 'GET', token, body, headers } = {}) {
  const raw = body === undefined || typeof body === 'string' || body instanceof Uint8Array
  const response = await fetch(url, {
    method,
    body: raw ? body : JSON.stringify(body),
    headers: {
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(!raw && { 'Content-Type': 'application/json' }),
      ...headers,
    },
    signal: AbortSignal.timeout(50_000),
  })
  const bytes = new Uint8Array(await response.arrayBuffer())
  const text = new TextDecoder().decode(bytes)
  const parsed = response.headers.get('content-type')?.includes('json') && text ? JSON.parse(text) : text
  const { status } = response
  // `outcome` is the status with the error code, so that one comparison shows both.
  return {
    status,
    outcome: status < 400 ? status : `${status} ${parsed.code}`,
    body: parsed,
    bytes,
    headers: response.headers,
  }
}

/** `caller.get(path)`, `caller.post(path, body, headers)` and so on, below one base address. */
export function callerAt(base, token, send = request) {
  const verb = (method) => (path, body, headers) => send(base + path, { method, token, body, headers })
  return {
    token,
    get: verb('GET'),
    post: verb('POST'),
    put: verb('PUT'),
    patch: verb('PATCH'),
    delete: verb('DELETE'),
  }
}

export const webhooksOf = (project, serviceUrl, now = Date.now, send = request) =>
  webhooks.webhooksOf(project, serviceUrl, now, send)
