import type { AuthError } from '@supabase/supabase-js'
import { z } from 'zod'
import type { ProjectConfig } from '../config.ts'
import { Problem } from '../errors.ts'
import { SECOND } from '../time.ts'
import { type AuthUserReply, authUserReply } from './auth-user.ts'
import { createSupabase, withSecretKey } from './client.ts'

/** Reads happen while a user's request waits. */
const READ_TIMEOUT = 3 * SECOND

const authSettings = z.object({ mailer_autoconfirm: z.boolean(), disable_signup: z.boolean().optional() })

/** One project's Auth. Whatever is not a clear answer is thrown as `auth_unavailable`. */
export interface AuthApi {
  /** Gives nothing only when Auth itself says `user_not_found`: a gateway's 404 proves nothing. */
  getUser(id: string): Promise<AuthUserReply | undefined>
  getSettings(): Promise<z.output<typeof authSettings>>
}

function unavailable(error: Pick<AuthError, 'status'>): Problem {
  return new Problem('auth_unavailable', { reason: error.status ? `status ${error.status}` : 'no answer' })
}

function parse<T>(schema: z.ZodType<T>, reply: unknown): T {
  const result = schema.safeParse(reply)
  if (!result.success) throw new Problem('auth_unavailable', { reason: 'unexpected reply' })
  return result.data
}

export function createAuthApi(project: ProjectConfig, fetch: typeof globalThis.fetch): AuthApi {
  // Made on first use: a Worker may start no timer while its module loads.
  const auth = (timeout: number) => createSupabase(project, fetch, timeout).auth

  return {
    async getUser(id) {
      const { data, error } = await auth(READ_TIMEOUT).admin.getUserById(id)
      if (error?.code === 'user_not_found') return undefined
      if (error) throw unavailable(error)
      return parse(
        authUserReply.refine((user) => user.id === id),
        data.user,
      )
    },

    async getSettings() {
      const send = withSecretKey(project, fetch, READ_TIMEOUT)
      const response = await send(`${project.url}/auth/v1/settings`).catch(() => undefined)
      const reply = await response?.json().catch(() => undefined)
      if (!response?.ok) throw unavailable({ status: response?.status })
      return parse(authSettings, reply)
    },
  }
}
