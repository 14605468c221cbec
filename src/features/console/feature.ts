import { Hono } from 'hono'
import { pageHeaders } from '../../base/http/page-headers.ts'
import { type Feature, isOn, type Services } from '../../core/services.ts'
import { admin } from '../admin/feature.ts'
import { assets } from './assets.generated.ts'

/** Static files only. The console gets its data from /api/admin, like any other caller. */
function consoleRoutes(services: Services) {
  const { config } = services
  const features = ['companies', 'records'].filter((name) => isOn(services, name))
  const { publicUrl: url, publishableKey } = config.superadmin ?? {}
  const auth = url && publishableKey ? { url, publishableKey } : null

  // The console's URLs are all relative to /admin, so that it works wherever an app mounts the routes.
  return new Hono()
    .get('/admin', (c) =>
      c.body(assets.html, 200, pageHeaders('text/html', auth ? new URL(auth.url).origin : '')),
    )
    .get('/admin/', (c) => c.redirect('../admin'))
    .get('/admin/console.js', (c) => c.body(assets.js, 200, pageHeaders('text/javascript')))
    .get('/admin/console.css', (c) => c.body(assets.css, 200, pageHeaders('text/css')))
    .get('/admin/icon.svg', (c) => c.body(assets.icon, 200, pageHeaders('image/svg+xml')))
    .get('/admin/config.json', (c) => c.json({ auth, scopes: config.scopes, features }))
}

/** The operators' pages at /admin. */
export const operatorConsole = {
  name: 'console' as const,
  needs: [admin],
  routes: { open: consoleRoutes },
} satisfies Feature
