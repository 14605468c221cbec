import { Webhook } from 'standardwebhooks'
import type { Config } from '../../base/config.ts'
import { SECOND } from '../../base/time.ts'
import type { Event } from './event.ts'

const LONGEST_WAIT = 3600

export class RefusedEvent extends Error {
  override readonly name = 'RefusedEvent'
  readonly code: string
  /** In seconds, from the receiver's Retry-After, which is a number or a date. */
  readonly retryAfter: number

  constructor({ status, headers }: Response) {
    super(`The receiver at EVENT_WEBHOOK_URL answered ${status}`)
    this.code = `status ${status}`
    const asked = headers.get('retry-after') ?? ''
    const seconds = /^\d+$/.test(asked) ? Number(asked) : (Date.parse(asked) - Date.now()) / SECOND
    this.retryAfter = Math.min(seconds || 0, LONGEST_WAIT)
  }
}

/** Posts one event, signed to Standard Webhooks. Its `webhook-id` is the same at every attempt. */
export async function postEvent(
  { url, secrets }: NonNullable<Config['eventWebhook']>,
  send: typeof fetch,
  event: Event,
): Promise<void> {
  const [body, sentAt] = [JSON.stringify(event), new Date()]
  const response = await send(url, {
    method: 'POST',
    body,
    headers: {
      'Content-Type': 'application/json',
      'webhook-id': event.id,
      'webhook-timestamp': String(Math.floor(sentAt.getTime() / SECOND)),
      'webhook-signature': secrets
        .map((secret) => new Webhook(secret).sign(event.id, sentAt, body))
        .join(' '),
    },
    redirect: 'manual',
    signal: AbortSignal.timeout(10 * SECOND),
  })
  await response.body?.cancel()
  if (!response.ok) throw new RefusedEvent(response)
}
