import type { Context } from 'hono'
import { timingSafeEqual } from 'hono/utils/buffer'
import { Webhook } from 'standardwebhooks'
import type { ProjectConfig } from '../config.ts'
import { Problem } from '../errors.ts'
import { optionalBearer } from '../http/bearer.ts'

function isSignedWith(secret: string, body: Uint8Array, headers: Record<string, string>): boolean {
  try {
    new Webhook(secret).verify(body, headers, { jsonParse: false })
    return true
  } catch {
    return false
  }
}

/** Takes the body as it was sent: pg_net signs Postgres's own JSON text, which no serialiser repeats. */
export async function authenticate(c: Context, project: ProjectConfig, body: Uint8Array): Promise<void> {
  if (project.webhookSecrets.some((secret) => isSignedWith(secret, body, c.req.header()))) return

  const bearer = optionalBearer(c)
  if (bearer && project.webhookBearer && (await timingSafeEqual(project.webhookBearer, bearer))) return

  const unset = project.webhookSecrets.length === 0 && !project.webhookBearer
  throw new Problem('invalid_signature', {
    reason: unset ? `${project.name.toUpperCase()}_WEBHOOK_SECRET is not set` : undefined,
  })
}
