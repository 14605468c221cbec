import { ApiError, hasCode, isRejection } from './api-error.ts'

interface Session {
  label: string
  token: string
  refreshToken?: string
}

interface Tokens {
  access_token: string
  refresh_token: string
  user: { email: string }
}

export interface AuthProject {
  url: string
  publishableKey: string
}

// Kept for this tab only, and gone when it closes.
const KEY = 'auth-sync session'

export const currentSession = (): Session | null => JSON.parse(sessionStorage.getItem(KEY) ?? 'null')
export const forgetSession = () => sessionStorage.removeItem(KEY)
const saveSession = (session: Session) => sessionStorage.setItem(KEY, JSON.stringify(session))

export async function consoleConfig(): Promise<{
  auth: AuthProject | null
  scopes: string[]
  features: string[]
}> {
  return (await fetch('admin/config.json')).json()
}

export async function authProject(): Promise<AuthProject | null> {
  return (await consoleConfig()).auth
}

async function callAuth<T>(path: string, body?: object, token?: string): Promise<T> {
  const project = await authProject()
  const response = await fetch(`${project?.url}/auth/v1/${path}`, {
    method: body ? 'POST' : 'GET',
    headers: {
      apikey: project?.publishableKey ?? '',
      ...(body && { 'Content-Type': 'application/json' }),
      ...(token && { Authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify(body),
  }).catch(() => Promise.reject(new Error('Supabase cannot be reached.')))
  const reply = await response.json().catch(() => ({}))
  if (response.ok) return reply
  const message = reply.msg ?? reply.message ?? `Supabase answered ${response.status}.`
  throw new ApiError(message, response.status, reply.error_code)
}

/**
 * Calls Auth with the operator's token, and refreshes the token if it expired while they looked for a code.
 */
export async function callAsOperator<T>(path: string, body?: object, mayRefresh = true): Promise<T> {
  try {
    return await callAuth(path, body, currentSession()?.token)
  } catch (error) {
    if (hasCode(error, 'session_not_found', 'user_not_found', 'user_banned')) forgetSession()
    if (!hasCode(error, 'bad_jwt') || !mayRefresh) throw error
    await refreshSession()
    return callAsOperator(path, body, false)
  }
}

const saveTokens = (reply: Tokens) =>
  saveSession({ label: reply.user.email, token: reply.access_token, refreshToken: reply.refresh_token })

const grant = (type: string, credentials: object) =>
  callAuth<Tokens>(`token?grant_type=${type}`, credentials).then(saveTokens)

export const signInWithPassword = (credentials: object) => grant('password', credentials)
export const signInWithKey = (token: string) => saveSession({ label: 'API key', token })
export const verifyFactor = (id: string, answer: { challenge_id: string; code: string }) =>
  callAsOperator<Tokens>(`factors/${id}/verify`, answer).then(saveTokens)

export const refreshSession = () =>
  grant('refresh_token', { refresh_token: currentSession()?.refreshToken }).catch((error) => {
    if (isRejection(error)) forgetSession()
    throw error
  })

export async function signOut(): Promise<void> {
  const session = currentSession()
  forgetSession()
  if (!session?.refreshToken) return
  await callAuth('logout?scope=local', {}, session.token).catch(() => {})
}
