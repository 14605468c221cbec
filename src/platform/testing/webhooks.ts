import { createHmac, randomBytes, randomUUID } from 'node:crypto'
import { decodeJwt } from 'jose'
import type { FakeUser, ProjectState } from './project-state.ts'

export type Send<Reply> = (
  url: string,
  init: { method: 'POST'; body: string; headers: Record<string, string> },
) => Promise<Reply>

/**
 * The first five methods send one webhook and do not change the project. The others send the whole sequence
 * of webhooks that Auth would cause.
 */
export interface Webhooks<Reply> {
  deliver(payload: object, at?: number): Promise<Reply>
  inserted(user: FakeUser, at?: number): Promise<Reply>
  updated(user: FakeUser, at?: number): Promise<Reply>
  deleted(user: FakeUser, at?: number): Promise<Reply>
  signedOut(token: string): Promise<Reply>
  /** Reports a user created by the admin API: an insert, then an update for each confirmation or ban. */
  created(user: FakeUser): Promise<Reply[]>
  /**
   * Sets and confirms the email of a user who has no confirmed email. Returns the replies to the `email` and
   * `email_confirmed_at` webhooks. If `is_anonymous` changes, its webhook is sent before those two. If the
   * providers change, their webhook is sent last.
   */
  confirmedEmail(user: FakeUser, email: string): Promise<[Reply, Reply]>
  /** Soft-deletes the user, as the admin API does. */
  softDeleted(user: FakeUser): Promise<Reply[]>
}

/** Signs with node:crypto, so that the library that verifies signatures is not tested against itself. */
export function signWebhook(
  secret: string,
  body: string | Uint8Array,
  at = Date.now(),
): Record<string, string> {
  const id = randomUUID()
  const timestamp = String(Math.floor(at / 1000))
  const key = Buffer.from(secret.slice('whsec_'.length), 'base64')
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64')
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` }
}

/** A user as a row of auth.users, with the secrets that a dashboard webhook carries. */
export function asRow({ user_metadata, app_metadata, identities: _, ...user }: FakeUser): object {
  return {
    ...user,
    email: user.email || null,
    phone: user.phone || null,
    raw_user_meta_data: user_metadata,
    raw_app_meta_data: app_metadata,
    encrypted_password: '$2a$10$not-to-be-stored',
  }
}

/** Sends a project's webhooks as our own SQL would: signed, and stamped with the time of the change. */
export function webhooksOf<Reply>(
  project: ProjectState,
  serviceUrl: string,
  now: () => number,
  send: Send<Reply>,
): Webhooks<Reply> {
  function deliver(payload: object, at = now()): Promise<Reply> {
    const body = JSON.stringify({ schema: 'auth', changed_at: new Date(at).toISOString(), ...payload })
    const headers = { 'Content-Type': 'application/json', ...signWebhook(project.webhookSecret, body) }
    return send(`${serviceUrl}/webhooks/${project.name}`, { method: 'POST', body, headers })
  }
  const write = (type: string) => (user: FakeUser, at?: number) =>
    deliver({ type, table: 'users', record: asRow(user), old_record: null }, at)
  const [inserted, updated] = [write('INSERT'), write('UPDATE')]

  /** Sends one webhook per update, each with the whole row as it was after that update. */
  async function updates(row: FakeUser, steps: Partial<FakeUser>[], at: number): Promise<Reply[]> {
    const replies: Reply[] = []
    for (const step of steps) replies.push(await updated(Object.assign(row, step), at))
    return replies
  }

  /**
   * Auth makes the updates in one transaction, so its API shows the final state before any webhook is sent.
   */
  function transaction(user: FakeUser, steps: Partial<FakeUser>[]): Promise<Reply[]> {
    const [before, at] = [{ ...user }, now()]
    for (const held of [user, project.users.get(user.id) ?? {}])
      Object.assign(held, ...steps, { updated_at: new Date(at).toISOString() })
    return updates(before, steps, at)
  }

  return {
    deliver,
    inserted,
    updated,
    deleted: (user, at) =>
      deliver({ type: 'DELETE', table: 'users', record: null, old_record: { id: user.id } }, at),
    signedOut(token) {
      const { session_id: id, sub: user_id } = decodeJwt(token)
      return deliver({ type: 'DELETE', table: 'sessions', record: null, old_record: { id, user_id } })
    },
    async created(user) {
      const { email_confirmed_at, phone_confirmed_at, banned_until, ...row } = user
      const steps = [{ email_confirmed_at }, { phone_confirmed_at }, { banned_until }]
      const at = now()
      return [
        await inserted(row, at),
        ...(await updates(
          row,
          steps.filter((step) => Object.values(step).some(Boolean)),
          at,
        )),
      ]
    },
    async confirmedEmail(user, email) {
      const { providers = [] } = user.app_metadata
      const app_metadata = { provider: 'email', ...user.app_metadata, providers: [...providers, 'email'] }
      const first = user.is_anonymous ? [{ is_anonymous: false }] : []
      const replies = await transaction(user, [
        ...first,
        { email, email_confirmed_at: undefined },
        { email_confirmed_at: new Date(now()).toISOString() },
        ...(providers.includes('email') ? [] : [{ app_metadata }]),
      ])
      return replies.slice(first.length, first.length + 2) as [Reply, Reply]
    },
    softDeleted(user) {
      const hash = randomBytes(32).toString('base64url')
      return transaction(user, [
        { email: hash, phone: hash.slice(-15), deleted_at: new Date(now()).toISOString() },
        ...(Object.keys(user.user_metadata).length > 0 ? [{ user_metadata: {} }] : []),
        { app_metadata: {} },
      ])
    },
  }
}
