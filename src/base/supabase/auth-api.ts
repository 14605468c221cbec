import {
  type AdminUserAttributes,
  type AuthError,
  isAuthSessionMissingError,
  type SupabaseClient,
} from '@supabase/supabase-js'
import * as z from 'zod'
import type { ProjectConfig } from '../config.ts'
import { Problem } from '../errors.ts'
import { SECOND } from '../time.ts'
import { AuthFailure, failedChange, UnreadableUser } from './auth-failure.ts'
import { type AuthUserReply, authUserReply, hasVerifiedFactor } from './auth-user.ts'
import { createSupabase, withSecretKey } from './client.ts'
import { timestamp } from './values.ts'

/** For a read that a user's request waits on. */
const BRIEF = 3 * SECOND
const PATIENT = 10 * SECOND

const authSettings = z.object({ mailer_autoconfirm: z.boolean(), disable_signup: z.boolean().optional() })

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
    return { value, error: reply?.error, response, failure: () => new AuthFailure(project, response) }
  }

  /** Tells a 500 that one row causes from an outage, by asking about an id that nobody has. */
  async function isUp(): Promise<boolean> {
    const { error } = await send(BRIEF, (auth) => auth.admin.getUserById(crypto.randomUUID()), oneUser)
    return error?.code === 'user_not_found'
  }

  /** Gives nothing only when Auth itself says `user_not_found`: a gateway's 404 proves nothing. */
  async function readUsers<T>(timeout: number, call: Call, schema: z.ZodType<T>): Promise<T | undefined> {
    for (let attempt = 1; ; attempt++) {
      const { value, error, response, failure } = await send(timeout, call, schema)
      if (value || error?.code === 'user_not_found') return value
      const mayBeOneRow = response?.status === 500 || response?.ok
      if (!mayBeOneRow || !(await isUp())) throw failure()
      if (attempt === 2) throw new UnreadableUser()
    }
  }

  async function getJson<T>(path: string, schema: z.ZodType<T>): Promise<T> {
    const response = await withSecretKey(
      project,
      fetch,
      BRIEF,
    )(`${project.url}/auth/v1/${path}`).catch(() => undefined)
    const value = schema.safeParse(await response?.json().catch(() => undefined)).data
    if (!response?.ok || !value) throw new AuthFailure(project, response)
    return value
  }

  /** Tells a refusal, which the caller can act on, from a wrong key or an outage, which they cannot. */
  async function write<T>(call: Call, schema: z.ZodType<T>): Promise<T> {
    const { value, error, response, failure } = await send(PATIENT, call, schema)
    if (value) return value
    if (error?.code === 'user_not_found')
      throw new Problem('not_found', { detail: 'Supabase has no such user.' })
    if (error?.code === 'email_exists') throw new Problem('email_taken')
    if (error?.code === 'over_email_send_rate_limit') {
      throw new Problem('rate_limited', {
        detail:
          "Supabase has reached its limit of emails. Wait, or raise the limit in the project's Auth settings.",
        reason: error.code,
      })
    }
    const isAuthsOwn = /error/i.test(error?.message ?? '') || response?.headers.has('x-sb-error-code')
    if (error?.status === 500 && isAuthsOwn && (await isUp())) throw failedChange(error.message)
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

    getUser: (id: string): Promise<AuthUserReply | undefined> =>
      readUsers(
        BRIEF,
        (auth) => auth.admin.getUserById(id),
        oneUser.refine((user) => user.id === id),
      ),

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
      const users = await readUsers(PATIENT, (auth) => auth.admin.listUsers({ page, perPage }), manyUsers)
      if (!users) throw new AuthFailure(project)
      return users
    },

    getSettings: () => getJson('settings', authSettings),

    /** The `iss` that the project puts in its tokens. Empty if it puts none. */
    getIssuer: async () =>
      (await getJson('.well-known/openid-configuration', z.object({ issuer: z.string() }))).issuer,
  }
}

export type AuthApi = ReturnType<typeof createAuthApi>
