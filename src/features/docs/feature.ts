import { Hono } from 'hono'
import { pageHeaders } from '../../base/http/page-headers.ts'
import type { Feature, Services } from '../../core/services.ts'
import { describeApi } from './document.ts'
import { pinned, startScript, viewerPage } from './viewer.ts'

const viewerHeaders = () =>
  pageHeaders('text/html', '', {
    'script-src': `'self' ${pinned.script.url}`,
    'style-src': pinned.style.url,
    'img-src': 'data:',
    // Swagger UI inserts descriptions as HTML, which it sanitises itself.
    'require-trusted-types-for': null,
  })

function docsRoutes(services: Services) {
  // The document is built on the first request for it, rather than on every cold start.
  let made: string | undefined
  const document = () => (made ??= describeApi(services))

  return new Hono()
    .get('/openapi.json', (c) => c.body(document(), 200, { 'Content-Type': 'application/json' }))
    .get('/docs', (c) => c.body(viewerPage, 200, viewerHeaders()))
    .get('/docs/start.js', (c) => c.body(startScript, 200, pageHeaders('text/javascript')))
}

/** The OpenAPI document of the routes that are on, and a page to search and try them. */
export const docs = { name: 'docs' as const, routes: { open: docsRoutes } } satisfies Feature
