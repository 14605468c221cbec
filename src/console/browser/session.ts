interface Session {
  label: string
  token: string
  refreshToken?: string
}

export interface AuthProject {
  url: string
  publishableKey: string
}

// Kept for this tab only, and gone when it closes.
const KEY = 'auth-sync session'

export const currentSession = (): Session | null => JSON.parse(sessionStorage.getItem(KEY) ?? 'null')
export const forgetSession = () => sessionStorage.removeItem(KEY)
const keep = (session: Session) => sessionStorage.setItem(KEY, JSON.stringify(session))

export async function authProject(): Promise<AuthProject | null> {
  return (await (await fetch('admin/config.json')).json()).auth
}

async function callAuth(path: string, body: object, headers: object = {}): Promise<Response> {
  const project = await authProject()
  return fetch(`${project?.url}/auth/v1/${path}`, {
    method: 'POST',
    headers: { apikey: project?.publishableKey ?? '', 'Content-Type': 'application/json', ...headers },
    body: JSON.stringify(body),
  }).catch(() => Promise.reject(new Error('Supabase cannot be reached.')))
}

async function grant(type: string, credentials: object): Promise<void> {
  const response = await callAuth(`token?grant_type=${type}`, credentials)
  const reply = await response.json().catch(() => ({}))
  if (!response.ok) throw new Error(reply.msg ?? reply.message ?? 'Supabase refused the sign-in.')
  keep({ label: reply.user.email, token: reply.access_token, refreshToken: reply.refresh_token })
}

export const signInWithPassword = (credentials: object) => grant('password', credentials)
export const signInWithKey = (token: string) => keep({ label: 'API key', token })
export const refreshSession = () => grant('refresh_token', { refresh_token: currentSession()?.refreshToken })

export async function signOut(): Promise<void> {
  const session = currentSession()
  forgetSession()
  if (!session?.refreshToken) return
  await callAuth('logout?scope=local', {}, { Authorization: `Bearer ${session.token}` }).catch(() => {})
}
