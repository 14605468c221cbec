import { decodeJwt } from 'jose'
import { asRow, signWebhook } from './fake-project.ts'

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

/** Sends a project's webhooks as our own SQL would: signed, and stamped with the time of the change. */
export function webhooksOf(project, serviceUrl, now = Date.now, send = request) {
  function deliver(payload, at = now()) {
    const body = JSON.stringify({ schema: 'auth', changed_at: new Date(at).toISOString(), ...payload })
    const headers = { 'Content-Type': 'application/json', ...signWebhook(project.webhookSecret, body) }
    return send(`${serviceUrl}/webhooks/${project.name}`, { method: 'POST', body, headers })
  }
  return {
    deliver,
    inserted: (user, at) =>
      deliver({ type: 'INSERT', table: 'users', record: asRow(user), old_record: null }, at),
    updated: (user, at) =>
      deliver({ type: 'UPDATE', table: 'users', record: asRow(user), old_record: null }, at),
    deleted: (user, at) =>
      deliver({ type: 'DELETE', table: 'users', record: null, old_record: { id: user.id } }, at),
    signedOut(token) {
      const { session_id: id, sub: user_id } = decodeJwt(token)
      return deliver({ type: 'DELETE', table: 'sessions', record: null, old_record: { id, user_id } })
    },
  }
}
