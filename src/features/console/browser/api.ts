import { ApiError } from './api-error.ts'
import { h } from './dom.ts'
import { currentSession, forgetSession, refreshSession } from './session.ts'

async function send(method: string, path: string, body?: object, mayRefresh = true): Promise<Response> {
  const response = await fetch(`api/admin${path}`, {
    method,
    headers: {
      Authorization: `Bearer ${currentSession()?.token}`,
      ...(body && { 'Content-Type': 'application/json' }),
    },
    body: JSON.stringify(body),
  }).catch(() => Promise.reject(new Error('The service cannot be reached.')))
  if (response.ok) return response

  const problem = await response.json().catch(() => ({}))
  if (problem.code === 'token_expired' && mayRefresh) {
    await refreshSession()
    return send(method, path, body, false)
  }
  if (response.status === 401) forgetSession()
  // A page load handles this error itself. For a write or a dialog, tell main.ts to ask for the second
  // factor.
  if (problem.code === 'insufficient_aal' && (method !== 'GET' || document.querySelector('dialog')))
    dispatchEvent(new Event('insufficient_aal'))
  const [fault] = problem.errors ?? []
  throw new ApiError(
    fault
      ? `${fault.field}: ${fault.message}`
      : (problem.detail ?? `The service answered ${response.status}.`),
    response.status,
    problem.code,
  )
}

export async function get<T>(path: string): Promise<T> {
  return (await send('GET', path)).json()
}

export async function change(
  method: 'POST' | 'PUT' | 'PATCH' | 'DELETE',
  path: string,
  body?: object,
): Promise<number> {
  return (await send(method, path, body)).status
}

export async function ask<T>(method: string, path: string): Promise<T> {
  return (await send(method, path)).json()
}

/** Returns the id of the created item. */
export async function create(path: string, body: object): Promise<string> {
  return (await (await send('POST', path, body)).json()).id
}

/** A plain link would carry no token, so the file is fetched first. */
export async function download(path: string, filename: string): Promise<void> {
  const href = URL.createObjectURL(await (await send('GET', path)).blob())
  h('a', { href, download: filename }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

/**
 * Escapes typed text as one path segment. It rejects empty text, "." and "..", which would reach another
 * route: a browser resolves dots even when they are escaped.
 */
export function segment(text = ''): string {
  if (/^\.{0,2}$/.test(text.trim())) throw new Error(`"${text}" cannot be used here.`)
  return encodeURIComponent(text.trim())
}
