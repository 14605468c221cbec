import { createHmac, randomUUID } from 'node:crypto'
import { decodeJwt } from 'jose'
import type { FakeUser, ProjectState } from './project-state.ts'

export type Send<Reply> = (
  url: string,
  init: { method: 'POST'; body: string; headers: Record<string, string> },
) => Promise<Reply>

export interface Webhooks<Reply> {
  deliver(payload: object, at?: number): Promise<Reply>
  inserted(user: FakeUser, at?: number): Promise<Reply>
  updated(user: FakeUser, at?: number): Promise<Reply>
  deleted(user: FakeUser, at?: number): Promise<Reply>
  signedOut(token: string): Promise<Reply>
}

/** Signs with node:crypto, so that the library which verifies is not its own witness. */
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
  return {
    deliver,
    inserted: (user, at) =>
      deliver({ type: 'INSERT', table: 'users', record: asRow(user), old_record: null }, at),
    updated: (user, at) =>
      deliver({ type: 'UPDATE', table: 'users', record: asRow(user), old_record: null }, at),
    deleted: (user, at) =>
      deliver({ type: 'DELETE', table: 'users', record: null, old_record: { id: user.id } }, at),
    signedOut(token) {
      const { session_id: id, sub: user_id } = decodeJwt(token)
      return deliver({ type: 'DELETE', table: 'sessions', record: null, old_record: { id, user_id } })
    },
  }
}
