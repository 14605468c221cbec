import { sleep } from '../src/base/time.ts'
import type { LocalProject } from './project.ts'
import { SettingError } from './setting-error.ts'

/** The address at which the developer's own app has mounted `auth.routes`. */
export function readAppUrl(value?: string): string | undefined {
  if (!value) return undefined
  if (!/^https?:\/\/[^\s<>?#]+$/.test(value) || !URL.canParse(value) || /\/webhooks(\/\w*)?\/?$/.test(value))
    throw new SettingError(
      'DEV_APP_URL must be the address where your app mounts auth.routes, such as http://127.0.0.1:3001, without /webhooks.',
    )
  return value.replace(/\/+$/, '')
}

function verdict(status: number | null): string {
  if (status === null) return 'get no answer. Is your app running? They are retried.'
  if (status < 300) return `get ${status}.`
  if (status === 401) return "get 401. Does your app use this stack's settings?"
  if (status === 404) return 'get 404. Is auth.routes mounted at that address?'
  return `get ${status}. See your app's log.`
}

/** Points the project at the app, and says so whenever the app's answer to its webhooks changes. */
export async function reportToApp(name: string, project: LocalProject, appUrl: string) {
  await project.reportTo(appUrl)
  const since = new Date()
  let running = true
  const done = (async () => {
    for (let said = ''; running; await sleep(500)) {
      const [last] = await project.sql`
        select status_code from net._http_response where created > ${since} order by created desc limit 1`
      if (!last || verdict(last.status_code) === said) continue
      said = verdict(last.status_code)
      console.log(`Webhooks to ${appUrl}/webhooks/${name} ${said}`)
    }
  })()
  return {
    stop() {
      running = false
      return done
    },
  }
}
