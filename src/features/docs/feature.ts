import { Hono } from 'hono'
import { pageHeaders } from '../../base/http/page-headers.ts'
import type { Feature, Services } from '../../core/services.ts'
import { docsPage, docsStyle } from './docs-page.ts'
import { type Document, describeApi } from './document.ts'

function docsRoutes(services: Services) {
  // Made at the first request, and not at every cold start.
  let made: Document | undefined
  const document = () => (made ??= describeApi(services))

  return new Hono()
    .get('/openapi.json', (c) =>
      c.body(JSON.stringify(document()), 200, { 'Content-Type': 'application/json' }),
    )
    .get('/docs', (c) => c.html(docsPage(document()), 200, pageHeaders('text/html')))
    .get('/docs/docs.css', (c) => c.body(docsStyle, 200, pageHeaders('text/css')))
}

/** The OpenAPI document of the routes that are on, and a page that shows it. */
export const docs = { name: 'docs', routes: { open: docsRoutes } } satisfies Feature
