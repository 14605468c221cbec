import { decodeJwt } from 'jose'
import * as z from 'zod'
import { DAY } from '../../base/time.ts'
import { madeUpId } from './made-up-ids.ts'
import type { ProjectState } from './project-state.ts'
import type { Webhooks } from './webhooks.ts'

export interface SignInOptions {
  /** Made up by default, and always confirmed. A known address gives a new session of the same user. */
  email?: string
  /** The name that a new user gave at sign-up. */
  name?: string
  /** Laid over the token's own, such as `{ aal: 'aal2' }`. */
  claims?: Record<string, unknown>
}

/** Each change resolves once the app has acknowledged its webhook. */
export interface TestUser {
  id: string
  email: string
  /** An access token that is good for an hour. */
  token: string
  headers: { Authorization: string }
  delete(): Promise<void>
  ban(): Promise<void>
  /** Ends this session, and none of the user's others. */
  signOut(): Promise<void>
}

export interface TestProject {
  signIn(options?: SignInOptions): Promise<TestUser>
}

const signInOptions = z.strictObject({
  email: z.email({ pattern: z.regexes.unicodeEmail }).toLowerCase().optional(),
  name: z.string().optional(),
  claims: z.record(z.string(), z.unknown()).optional(),
})

/** `reports` throws if there is nobody to tell, so each change calls it before anything else. */
export async function signIn(
  project: ProjectState,
  reports: () => Webhooks<void>,
  options: SignInOptions = {},
): Promise<TestUser> {
  const { data, error } = signInOptions.safeParse(options)
  if (error) throw new TypeError(`signIn cannot use its options:\n${z.prettifyError(error)}`)
  const { email, name, claims } = data

  const user =
    [...project.users.values()].find((known) => known.email === email) ??
    project.addUser({ id: madeUpId(), ...(email && { email }), user_metadata: name ? { name } : {} })
  const token = await project.token(user, claims)

  return {
    id: user.id,
    email: user.email,
    token,
    headers: { Authorization: `Bearer ${token}` },
    async delete() {
      const report = reports()
      project.users.delete(user.id)
      await report.deleted(user)
    },
    async ban() {
      const report = reports()
      if (!project.users.has(user.id)) throw new Error('A deleted user cannot be banned')
      user.banned_until = new Date(Date.now() + 36_500 * DAY).toISOString()
      user.updated_at = new Date().toISOString()
      await report.updated(user)
    },
    async signOut() {
      const report = reports()
      project.signedOut.add(decodeJwt(token).session_id)
      await report.signedOut(token)
    },
  }
}
