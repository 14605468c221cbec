import { hasCode, Refusal } from './refusal.ts'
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
  const [fault] = problem.errors ?? []
  throw new Refusal(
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

export async function change(method: 'POST' | 'PUT' | 'DELETE', path: string, body?: object): Promise<void> {
  await send(method, path, body).catch((error) => {
    // A change is made from a page that has already loaded, so main.ts has to be told to ask for the code.
    if (hasCode(error, 'insufficient_aal')) dispatchEvent(new Event('insufficient_aal'))
    throw error
  })
}
