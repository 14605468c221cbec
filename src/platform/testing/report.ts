import { SECOND } from '../../base/time.ts'
import { RECEIPT } from '../../core/webhooks/routes.ts'
import type { ProjectState } from './project-state.ts'
import { type Webhooks, webhooksOf } from './webhooks.ts'

/** Anything with a `fetch`, such as a Hono app, or the URL where `auth.routes` is mounted. */
export type Receiver = { fetch(request: Request): Response | Promise<Response> } | string | URL

const isUrl = (receiver: Receiver): receiver is string | URL =>
  typeof receiver === 'string' || receiver instanceof URL

export function checkReceiver(receiver: Receiver): Receiver {
  const isUsable = isUrl(receiver)
    ? /^https?:$/.test(URL.parse(receiver)?.protocol ?? '')
    : typeof receiver?.fetch === 'function'
  if (!isUsable) throw new TypeError('reportTo takes an app with a fetch method, or an http or https URL')
  return receiver
}

/**
 * Returns webhook senders that resolve only if the response has the receipt header. A 200 alone could come
 * from any page of the app.
 */
export function reportsOf(project: ProjectState, receiver: Receiver | undefined): Webhooks<void> {
  if (!receiver) throw new Error('Call projects.reportTo(app) first, so that your app hears of this change')
  const base = isUrl(receiver) ? String(receiver).replace(/\/+$/, '') : 'http://localhost'

  return webhooksOf(project, base, Date.now, async (url, init) => {
    const request = new Request(url, {
      ...init,
      redirect: 'manual',
      signal: AbortSignal.timeout(30 * SECOND),
    })
    const failure = `The app did not acknowledge POST ${new URL(url).pathname}`
    const response = await (isUrl(receiver)
      ? fetch(request).catch((cause) => Promise.reject(new Error(`${failure}: no answer`, { cause })))
      : receiver.fetch(request))
    const text = await response.text()
    if (response.ok && response.headers.get(RECEIPT) === init.headers['webhook-id']) return
    throw new Error(
      `${failure}. Check that it mounts auth.routes there and has projects.env as its settings. It answered ${response.status} ${text.slice(0, 500)}`,
    )
  })
}
