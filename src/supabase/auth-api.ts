import {
  type AdminUserAttributes,
  type AuthError,
  isAuthSessionMissingError,
  type SupabaseClient,
} from '@supabase/supabase-js'
import { z } from 'zod'
import type { ProjectConfig } from '../config.ts'
import { Problem } from '../errors.ts'
import { SECOND } from '../time.ts'
import { type AuthUserReply, authUserReply, hasVerifiedFactor } from './auth-user.ts'
import { createSupabase, withSecretKey } from './client.ts'
import { timestamp } from './values.ts'

/** For a read that a user's request waits on. */
const BRIEF = 3 * SECOND
const PATIENT = 10 * SECOND

const authSettings = z.object({ mailer_autoconfirm: z.boolean(), disable_signup: z.boolean().optional() })

/** Auth gave no answer that we can use. */
export class AuthFailure extends Problem {
  /** Whether asking again may help, as it will not with a wrong key or URL. */
  readonly transient: boolean
  readonly retryAfter: number
  readonly authStatus?: number

  constructor(response?: Response) {
    const status = response?.status
    super('auth_unavailable', {
      reason: !status ? 'no answer' : response.ok ? 'unexpected reply' : `status ${status}`,
    })
    this.authStatus = status
    this.transient = !status || status === 408 || status === 429 || status >= 500
    this.retryAfter = (Number(response?.headers.get('retry-after')) || 0) * SECOND
  }
}

type Call = (auth: SupabaseClient['auth']) => Promise<{ data: unknown; error: AuthError | null }>

const oneUser = z.object({ user: authUserReply }).transform((reply) => reply.user)
const manyUsers = z.object({ users: z.array(authUserReply) }).transform((reply) => reply.users)

/** Only an admin can write `app_metadata`, unlike `user_metadata`. */
const tokenHolder = z
  .object({
    user: z.object({
      banned_until: timestamp.nullish(),
      factors: hasVerifiedFactor,
      app_metadata: z.object({ permissions: z.array(z.string()) }).catch({ permissions: [] }),
    }),
  })
  .transform(({ user }) => ({
    banned_until: user.banned_until,
    hasSecondFactor: user.factors,
    ...user.app_metadata,
  }))

/** One project's Auth. */
export function createAuthApi(project: ProjectConfig, fetch: typeof globalThis.fetch) {
  /** Gives the parsed reply, or the error beside the response, whose status auth-js does not always keep. */
  async function send<T>(timeout: number, call: Call, schema: z.ZodType<T>) {
    let response: Response | undefined
    const watched: typeof fetch = async (input, init) => {
      response = await fetch(input, init)
      return response
    }
    const reply = await call(createSupabase(project, watched, timeout).auth).catch(() => undefined)
    const value = reply && !reply.error ? schema.safeParse(reply.data).data : undefined
    return { value, error: reply?.error, failure: () => new AuthFailure(response) }
  }

  /** Tells a refusal, which the caller can act on, from a wrong key or an outage, which they cannot. */
  async function write<T>(call: Call, schema: z.ZodType<T>): Promise<T> {
    const { value, error, failure } = await send(PATIENT, call, schema)
    if (value) return value
    if (error?.code === 'user_not_found')
      throw new Problem('not_found', { detail: 'Supabase has no such user.' })
    if (error?.code === 'email_exists') throw new Problem('email_taken')
    if (error?.status === 400 || error?.status === 409 || error?.status === 422) {
      throw new Problem('auth_refused', { detail: `Supabase refused: ${error.message}`, reason: error.code })
    }
    throw failure()
  }

  return {
    createUser: (attributes: AdminUserAttributes) =>
      write((auth) => auth.admin.createUser(attributes), oneUser),
    inviteUser: (email: string, data: object) =>
      write((auth) => auth.admin.inviteUserByEmail(email, { data }), oneUser),
    updateUser: (id: string, attributes: AdminUserAttributes) =>
      write((auth) => auth.admin.updateUserById(id, attributes), oneUser),

    /** A user who is already gone counts as deleted. */
    async deleteUser(id: string): Promise<void> {
      await write((auth) => auth.admin.deleteUser(id), z.object({})).catch((error) => {
        if (!(error instanceof Problem && error.code === 'not_found')) throw error
      })
    },

    /** Gives nothing only when Auth itself says `user_not_found`: a gateway's 404 proves nothing. */
    async getUser(id: string): Promise<AuthUserReply | undefined> {
      const { value, error, failure } = await send(BRIEF, (auth) => auth.admin.getUserById(id), oneUser)
      if (value?.id === id || error?.code === 'user_not_found') return value
      throw failure()
    },

    /** Who holds this token, as Auth sees them now. It refuses one who is signed out, banned or deleted. */
    async getTokenHolder(jwt: string): Promise<z.output<typeof tokenHolder>> {
      const { value, error, failure } = await send(BRIEF, (auth) => auth.getUser(jwt), tokenHolder)
      if (value) return value
      if (isAuthSessionMissingError(error)) throw new Problem('session_revoked')
      if (error?.code === 'user_not_found') throw new Problem('user_deleted')
      if (error?.code === 'user_banned') throw new Problem('user_banned')
      throw error?.code === 'bad_jwt'
        ? new Problem('invalid_token', { reason: 'refused by Auth' })
        : failure()
    },

    /** Only an empty page marks the end: Auth may cap `perPage`, and auth-js garbles the page count. */
    async listUsers(page: number, perPage: number): Promise<AuthUserReply[]> {
      const { value, failure } = await send(
        PATIENT,
        (auth) => auth.admin.listUsers({ page, perPage }),
        manyUsers,
      )
      if (!value) throw failure()
      return value
    },

    async getSettings(): Promise<z.output<typeof authSettings>> {
      const request = withSecretKey(project, fetch, BRIEF)
      const response = await request(`${project.url}/auth/v1/settings`).catch(() => undefined)
      const settings = authSettings.safeParse(await response?.json().catch(() => undefined)).data
      if (!response?.ok || !settings) throw new AuthFailure(response)
      return settings
    },
  }
}

export type AuthApi = ReturnType<typeof createAuthApi>
