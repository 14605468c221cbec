import { randomBytes, randomUUID } from 'node:crypto'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { decodeJwt, type JWTPayload, SignJWT } from 'jose'
import { createKey, type PublishedKey, type SigningKey } from './keys.ts'

/** A user as Auth's API returns it. */
export interface FakeUser {
  id: string
  email: string
  phone: string
  email_confirmed_at?: string
  phone_confirmed_at?: string
  invited_at?: string
  banned_until?: string
  deleted_at?: string
  user_metadata: object
  app_metadata: { providers?: string[]; [key: string]: unknown }
  identities?: object[]
  is_anonymous: boolean
  created_at: string
  updated_at: string
}

type Fault = ContentfulStatusCode | Response | 'hang' | undefined

/** The whole state of a fake project. This package's own tests may change any field at any time. */
export interface ProjectState {
  name: string
  url: string
  keys: [PublishedKey, ...PublishedKey[]]
  users: Map<string, FakeUser>
  files: Map<string, { type: string | undefined; bytes: Uint8Array }>
  /** The invitation emails that Auth would have sent. */
  invitations: { email?: string; redirectTo?: string }[]
  /** Ids of the sessions that were signed out. */
  signedOut: Set<unknown>
  everAdded: Set<string>
  /** By user, the ids of all the sessions that they have had. */
  sessions: Map<string, Set<unknown>>
  /** Ids of users whose row Auth cannot load. */
  unreadable: Set<string>
  maxPageSize: number
  /** The `iss` of the project's tokens. It defaults to the project's Auth URL. */
  issuer?: string
  /** A key that signs without being published, as the legacy secret does. */
  legacyKey?: SigningKey
  settings: { mailer_autoconfirm: boolean; phone_autoconfirm: boolean; disable_signup: boolean }
  secretKey: string
  webhookSecret: string
  webhookBearer: string
  /** "METHOD /path" of every request. */
  calls: string[]
  /**
   * Called with each request's "METHOD /path". To fail the request, return a status, a response or 'hang'.
   */
  fault?: (call: string) => Fault | Promise<Fault>
  addUser(fields?: Partial<FakeUser>): FakeUser
  /** Signs a token for a new session, unless `claims` has a `session_id`. */
  token(user: FakeUser, claims?: JWTPayload, key?: SigningKey): Promise<string>
  /** Signs a new token for the same session. */
  refresh(user: FakeUser, token: string): Promise<string>
}

export const issuerOf = (project: ProjectState): string => project.issuer ?? `${project.url}/auth/v1`

/** The state's `url` is empty until a server is started for it. */
export async function createProjectState(name: string, now: () => number): Promise<ProjectState> {
  const iso = () => new Date(now()).toISOString()
  const sessions = new Map<string, Set<unknown>>()
  const project: ProjectState = {
    name,
    url: '',
    keys: [await createKey()],
    users: new Map(),
    everAdded: new Set(),
    files: new Map(),
    invitations: [],
    sessions,
    signedOut: new Set(),
    unreadable: new Set(),
    maxPageSize: Number.POSITIVE_INFINITY,
    settings: { mailer_autoconfirm: false, phone_autoconfirm: false, disable_signup: false },
    secretKey: `sb_secret_${randomUUID()}`,
    webhookSecret: `whsec_${randomBytes(32).toString('base64')}`,
    webhookBearer: randomUUID(),
    calls: [],

    addUser(fields = {}) {
      const id = fields.id ?? randomUUID()
      const user = {
        id,
        email: `${id.slice(0, 13)}@example.com`,
        phone: '',
        email_confirmed_at: iso(),
        user_metadata: {},
        app_metadata: { provider: 'email', providers: ['email'] },
        is_anonymous: false,
        created_at: iso(),
        updated_at: iso(),
        ...fields,
      }
      // Auth deleted the earlier account's sessions with it.
      if (!project.users.has(id)) for (const session of sessions.get(id) ?? []) project.signedOut.add(session)
      project.users.set(id, user)
      project.everAdded.add(id)
      return user
    },

    token(user, claims = {}, key = project.legacyKey ?? project.keys[0]) {
      const iat = claims.iat ?? Math.floor(now() / 1000)
      const sessionId = claims.session_id ?? randomUUID()
      sessions.set(user.id, (sessions.get(user.id) ?? new Set()).add(sessionId))
      return new SignJWT({
        iss: issuerOf(project),
        aud: 'authenticated',
        role: 'authenticated',
        sub: user.id,
        email: user.email,
        phone: user.phone,
        user_metadata: user.user_metadata,
        app_metadata: user.app_metadata,
        is_anonymous: user.is_anonymous,
        session_id: sessionId,
        aal: 'aal1',
        amr: [{ method: 'password', timestamp: iat }],
        iat,
        exp: iat + 3600,
        ...claims,
      })
        .setProtectedHeader({ alg: key.alg, kid: key.kid, typ: 'JWT' })
        .sign(key.privateKey)
    },

    refresh(user, token) {
      const { session_id, amr } = decodeJwt(token)
      return project.token(user, { session_id, amr })
    },
  }
  return project
}
