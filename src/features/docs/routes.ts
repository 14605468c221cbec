import { createRoute, type OpenAPIHono } from '@hono/zod-openapi'
import { createRouter } from '../../base/http/contract.ts'
import { pageHeaders } from '../../base/http/page-headers.ts'
import { docsPage, docsStyle } from './docs-page.ts'
import { type Document, describeApi } from './document.ts'

const gives = (mediaType: string, type: 'object' | 'string') => ({
  200: { description: 'Success', content: { [mediaType]: { schema: { type } } } },
})

export function openApiRoutes(app: OpenAPIHono) {
  // Made at the first request, by which time every route is there, and not at every cold start.
  let made: Document | undefined
  const document = () => (made ??= describeApi(app))

  const router = createRouter()
  router.openAPIRegistry.registerPath(
    createRoute({
      method: 'get',
      path: '/openapi.json',
      summary: 'This description',
      responses: gives('application/json', 'object'),
    }),
  )
  router.openAPIRegistry.registerPath(
    createRoute({
      method: 'get',
      path: '/docs',
      summary: 'This description as a page',
      responses: gives('text/html', 'string'),
    }),
  )

  router.get('/openapi.json', (c) =>
    c.body(JSON.stringify(document()), 200, { 'Content-Type': 'application/json' }),
  )
  router.get('/docs', (c) => c.html(docsPage(document()), 200, pageHeaders('text/html')))
  router.get('/docs/docs.css', (c) => c.body(docsStyle, 200, pageHeaders('text/css')))
  return router
}
