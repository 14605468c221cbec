import type { Context } from 'hono'
import { timingSafeEqual } from 'hono/utils/buffer'
import { Webhook } from 'standardwebhooks'
import { type ProjectConfig, settingOf } from '../../base/config.ts'
import { Problem } from '../../base/errors.ts'
import { optionalBearer } from '../../base/http/bearer.ts'
import { MINUTE, SECOND } from '../../base/time.ts'

const SIGNED = ['webhook-id', 'webhook-timestamp', 'webhook-signature']

function isSignedWith(secret: string, body: Uint8Array, headers: Record<string, string>): boolean {
  try {
    new Webhook(secret).verify(body, headers, { jsonParse: false })
    return true
  } catch {
    return false
  }
}

/**
 * Verifies the raw body: pg_net signs Postgres's own JSON text, which parsing and serialising again would not
 * reproduce.
 */
export async function authenticate(c: Context, project: ProjectConfig, body: Uint8Array): Promise<void> {
  const headers = Object.fromEntries(SIGNED.map((name) => [name, c.req.header(name) ?? '']))
  if (project.webhookSecrets.some((secret) => isSignedWith(secret, body, headers))) return

  const bearer = optionalBearer(c.req.raw)
  if (bearer && project.webhookBearer && (await timingSafeEqual(project.webhookBearer, bearer))) return

  throw new Problem('invalid_signature', { reason: causeOf(c, project) })
}

function causeOf(c: Context, project: ProjectConfig): string {
  const sentAt = Number(c.req.header('webhook-timestamp')) * SECOND
  const setting = settingOf(
    project,
    sentAt || !optionalBearer(c.req.raw) ? 'WEBHOOK_SECRET' : 'WEBHOOK_BEARER',
  )
  if (project.webhookSecrets.length === 0 && !project.webhookBearer) return `${setting} is not set`
  if (!sentAt && !optionalBearer(c.req.raw)) return 'it has no signature and no bearer secret'
  return Math.abs(Date.now() - sentAt) > 5 * MINUTE
    ? "its timestamp is over five minutes off: this machine's clock is wrong, or the webhook was delayed"
    : `the sender's secret is not ${setting}`
}
