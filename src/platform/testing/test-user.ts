import { decodeJwt } from 'jose'
import * as z from 'zod'
import { DAY } from '../../base/time.ts'
import { madeUpId } from './made-up-ids.ts'
import type { FakeUser, ProjectState } from './project-state.ts'
import type { Webhooks } from './webhooks.ts'

export interface SignInOptions {
  /** Made up by default, and always confirmed. A known address gives a new session of the same user. */
  email?: string
  /** In place of `email`, for a user who has none. A known number gives a new session of the same user. */
  phone?: string
  /** The name that a new user gave at sign-up. */
  name?: string
  /** Laid over the token's own, such as `{ aal: 'aal2' }`. */
  claims?: Record<string, unknown>
}

/** Each change resolves once the app has acknowledged its webhooks. */
export interface TestUser {
  id: string
  /** Empty for a user who has only a phone. */
  readonly email: string
  /** An access token that is good for an hour. */
  token: string
  headers: { Authorization: string }
  /** The user adds or changes their email, and confirms it. `token` stays as it was issued. */
  changeEmail(email: string): Promise<void>
  delete(): Promise<void>
  ban(): Promise<void>
  /** Ends this session, and none of the user's others. */
  signOut(): Promise<void>
}

export interface TestProject {
  signIn(options?: SignInOptions): Promise<TestUser>
}

const emailAddress = z.email({ pattern: z.regexes.unicodeEmail }).toLowerCase()

const signInOptions = z
  .strictObject({
    email: emailAddress.optional(),
    // Auth stores a number without its plus sign.
    phone: z
      .string()
      .regex(/^\+?[1-9]\d{1,14}$/, 'Expected a number such as +15550100001')
      .transform((phone) => phone.replace('+', ''))
      .optional(),
    name: z.string().optional(),
    claims: z.record(z.string(), z.unknown()).optional(),
  })
  .refine(({ email, phone }) => !(email && phone), 'Give email or phone, not both')

const phoneOnly = (phone: string): Partial<FakeUser> => ({
  phone,
  phone_confirmed_at: new Date().toISOString(),
  email: '',
  email_confirmed_at: undefined,
  app_metadata: { provider: 'phone', providers: ['phone'] },
})

/** `reports` throws if there is nobody to tell, so each change calls it before anything else. */
export async function signIn(
  project: ProjectState,
  reports: () => Webhooks<void>,
  options: SignInOptions = {},
): Promise<TestUser> {
  const { data, error } = signInOptions.safeParse(options)
  if (error) throw new TypeError(`signIn cannot use its options:\n${z.prettifyError(error)}`)
  const { email, phone, name, claims } = data

  const user =
    [...project.users.values()].find((known) => (phone ? known.phone === phone : known.email === email)) ??
    project.addUser({
      id: madeUpId(),
      ...(email && { email }),
      ...(phone && phoneOnly(phone)),
      user_metadata: name ? { name } : {},
    })
  const token = await project.token(user, claims)

  return {
    id: user.id,
    get email() {
      return user.email
    },
    token,
    headers: { Authorization: `Bearer ${token}` },
    async changeEmail(to) {
      const report = reports()
      const { data: email } = emailAddress.safeParse(to)
      if (!email) throw new TypeError('changeEmail takes an email address')
      if (!project.users.has(user.id)) throw new Error('A deleted user cannot change their email')
      if ([...project.users.values()].some((known) => known.email === email))
        throw new Error('A user of this project already has that email')
      if (!user.email_confirmed_at) await report.confirmedEmail(user, email)
      else await report.updated(Object.assign(user, { email, updated_at: new Date().toISOString() }))
    },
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
