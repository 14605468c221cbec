import * as z from 'zod'
import type { ProjectConfig } from '../config.ts'
import { Problem, type ProblemCode } from '../errors.ts'
import { type Instant, SECOND } from '../time.ts'
import { AuthFailure, failedChange, UnreadableUser } from './auth-failure.ts'
import { type AuthUserReply, authUserReply, hasVerifiedFactor } from './auth-user.ts'
import { type Call, callProject } from './client.ts'
import { timestamp } from './values.ts'

/** For a read that a user's request waits on. */
const BRIEF = 3 * SECOND
const PATIENT = 10 * SECOND

const authSettings = z.object({
  mailer_autoconfirm: z.boolean(),
  phone_autoconfirm: z.boolean().optional(),
  disable_signup: z.boolean().optional(),
})
export type AuthSettings = z.output<typeof authSettings>

const manyUsers = z.object({ users: z.array(authUserReply) }).transform((reply) => reply.users)

/** Only an admin can write `app_metadata`, unlike `user_metadata`. */
const tokenHolder = z
  .object({
    id: z.string(),
    banned_until: timestamp.nullish(),
    factors: hasVerifiedFactor,
    app_metadata: z.object({ permissions: z.array(z.string()) }).catch({ permissions: [] }),
  })
  .transform(({ banned_until, factors, app_metadata }) => ({
    banned_until,
    hasSecondFactor: factors,
    ...app_metadata,
  }))

const text = z.string().optional().catch(undefined)

/** Auth has two shapes of error, by the version of its API. */
const authError = z
  .object({ code: text, error_code: text, message: text, msg: text })
  .transform((error) => ({ code: error.code ?? error.error_code, message: error.message ?? error.msg ?? '' }))
  .catch({ code: undefined, message: '' })

const asHolderOf = (jwt: string): Call => ({ timeout: BRIEF, headers: { Authorization: `Bearer ${jwt}` } })

/** Auth refuses a user's token with 403 and a code. A gateway that refuses our key gives no code. */
function refusalOfToken({ status, code }: { status?: number; code?: string }): Problem | undefined {
  if (status !== 403 || !code) return undefined
  const known: Record<string, ProblemCode> = {
    session_not_found: 'session_revoked',
    user_not_found: 'user_deleted',
    user_banned: 'user_banned',
  }
  return new Problem(known[code] ?? 'invalid_token', { reason: `Auth refuses the user's token (${code})` })
}

interface UserAttributes {
  email?: string
  password?: string
  email_confirm?: boolean
  user_metadata?: object
  ban_duration?: string
}

/** `answeredAt` is by Auth's clock, in whole seconds. */
export interface Dated<T> {
  value: T
  answeredAt: Instant
}

/** One project's Auth. */
export function createAuthApi(project: ProjectConfig, fetch: typeof globalThis.fetch) {
  async function send<T>(path: string, call: Call, schema: z.ZodType<T>) {
    const headers = { 'X-Supabase-Api-Version': '2024-01-01', ...call.headers }
    const { response, body } = await callProject(project, fetch, `/auth/v1${path}`, { ...call, headers })
    return {
      ...authError.parse(response?.ok ? undefined : body),
      value: response?.ok ? schema.safeParse(body).data : undefined,
      status: response?.status,
      // A millisecond later, so that a token from the same second counts as older than the answer.
      answeredAt: (Date.parse(response?.headers.get('date') ?? '') || Date.now()) + 1,
      failure: () => new AuthFailure(project, response),
    }
  }

  async function read<T>(path: string, schema: z.ZodType<T>): Promise<T> {
    const { value, failure } = await send(path, { timeout: BRIEF }, schema)
    if (!value) throw failure()
    return value
  }

  /** Tells a 500 caused by one unreadable user from an outage, by fetching an id that no user has. */
  async function isUp(): Promise<boolean> {
    return (
      (await send(`/admin/users/${crypto.randomUUID()}`, { timeout: BRIEF }, authUserReply)).code ===
      'user_not_found'
    )
  }

  /** The value is undefined only when Auth itself says `user_not_found`: a gateway's 404 proves nothing. */
  async function readUsers<T>(
    path: string,
    timeout: number,
    schema: z.ZodType<T>,
  ): Promise<Dated<T | undefined>> {
    for (let attempt = 1; ; attempt++) {
      const { value, answeredAt, code, status, failure } = await send(path, { timeout }, schema)
      if (value || code === 'user_not_found') return { value, answeredAt }
      const mayBeOneRow = status === 500 || status === 200
      if (!mayBeOneRow || !(await isUp())) throw failure()
      if (attempt === 2) throw new UnreadableUser()
    }
  }

  /** Tells a refusal, which the caller can act on, from a wrong key or an outage, which they cannot. */
  async function valueOfWrite<T>({
    value,
    code,
    message,
    status,
    failure,
  }: Awaited<ReturnType<typeof send<T>>>): Promise<T> {
    if (value) return value
    if (code === 'user_not_found') throw new Problem('not_found', { detail: 'Supabase has no such user.' })
    if (code === 'email_exists') throw new Problem('email_taken')
    if (code === 'over_email_send_rate_limit') {
      throw new Problem('rate_limited', {
        detail:
          "Supabase has reached its limit of emails. Wait, or raise the limit in the project's Auth settings.",
        reason: code,
      })
    }
    // A gateway's 500 has no code.
    if (status === 500 && code && (await isUp())) throw failedChange(message)
    if (status === 400 || status === 409 || status === 422) {
      throw new Problem('auth_refused', { detail: `Supabase refused: ${message}`, reason: code })
    }
    throw failure()
  }

  async function write<T>(method: string, path: string, body: object, schema: z.ZodType<T>): Promise<T> {
    return valueOfWrite(await send(path, { method, body, timeout: PATIENT }, schema))
  }

  function lookUpUser(id: string): Promise<Dated<AuthUserReply | undefined>> {
    const thatUser = authUserReply.refine((user) => user.id === id)
    return readUsers(`/admin/users/${id}`, BRIEF, thatUser)
  }

  return {
    createUser: (attributes: UserAttributes) => write('POST', '/admin/users', attributes, authUserReply),
    inviteUser(email: string, data: object, redirectTo?: string) {
      const query = redirectTo ? `?redirect_to=${encodeURIComponent(redirectTo)}` : ''
      return write('POST', `/invite${query}`, { email, data }, authUserReply)
    },
    updateUser: (id: string, attributes: UserAttributes) =>
      write('PUT', `/admin/users/${id}`, attributes, authUserReply),

    /** Returns when Auth answered. A user who is already gone counts as deleted. */
    async deleteUser(id: string): Promise<Instant> {
      const call = { method: 'DELETE', body: { should_soft_delete: false }, timeout: PATIENT }
      const reply = await send(`/admin/users/${id}`, call, z.object({}))
      if (reply.code !== 'user_not_found') await valueOfWrite(reply)
      return reply.answeredAt
    },

    lookUpUser,
    getUser: async (id: string): Promise<AuthUserReply | undefined> => (await lookUpUser(id)).value,

    /** Fetches the token's user as Auth has them now. Throws if they are signed out, banned or deleted. */
    async getTokenHolder(jwt: string): Promise<z.output<typeof tokenHolder>> {
      const reply = await send('/user', asHolderOf(jwt), tokenHolder)
      if (reply.value) return reply.value
      throw refusalOfToken(reply) ?? reply.failure()
    },

    /** Ends the token's own session, or all the user's others. Auth has no call that ends a session by its id. */
    async signOut(jwt: string, scope: 'local' | 'others'): Promise<void> {
      const reply = await send(`/logout?scope=${scope}`, { ...asHolderOf(jwt), method: 'POST' }, z.unknown())
      if (reply.status !== 204 && reply.code !== 'session_not_found')
        throw refusalOfToken(reply) ?? reply.failure()
    },

    /** Only an empty page marks the end, because Auth may cap `perPage`. */
    async listUsers(page: number, perPage: number): Promise<Dated<AuthUserReply[]>> {
      const { value, answeredAt } = await readUsers(
        `/admin/users?page=${page}&per_page=${perPage}`,
        PATIENT,
        manyUsers,
      )
      if (!value) throw new AuthFailure(project)
      return { value, answeredAt }
    },

    getSettings: () => read('/settings', authSettings),

    /** The `iss` that the project puts in its tokens. Empty if it puts none. */
    getIssuer: async () =>
      (await read('/.well-known/openid-configuration', z.object({ issuer: z.string() }))).issuer,
  }
}

export type AuthApi = ReturnType<typeof createAuthApi>
