import { Webhook } from 'standardwebhooks'
import type { Config } from '../../base/config.ts'
import { SECOND } from '../../base/time.ts'
import type { Event } from './read.ts'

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
  if (!response.ok)
    throw Object.assign(new Error('The receiver refused the event'), { code: `status ${response.status}` })
}
