import { OpenAPIHono } from '@hono/zod-openapi'
import { problems } from '../../base/errors.ts'
import { createApp } from '../../core/app.ts'
import type { Services } from '../../core/services.ts'
import { plainRoutes } from './plain-routes.ts'

export type Document = ReturnType<OpenAPIHono['getOpenAPI31Document']>

export const methods = ['get', 'post', 'put', 'patch', 'delete'] as const

const text = { type: 'string' } as const

const problemSchema = {
  type: 'object' as const,
  required: ['type', 'title', 'status', 'code', 'detail', 'requestId'],
  properties: {
    type: text,
    title: text,
    status: { type: 'integer' as const },
    code: {
      ...text,
      enum: Object.keys(problems),
      description: Object.entries(problems)
        .map(([code, [status, meaning]]) => `- \`${code}\` (${status}): ${meaning}`)
        .join('\n'),
    },
    detail: text,
    requestId: text,
    errors: {
      type: 'array' as const,
      items: {
        type: 'object' as const,
        required: ['field', 'message'],
        properties: { field: text, message: text },
      },
    },
  },
}

const problem = (description: string) => ({
  description,
  content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
})

const bearer = (description: string) => ({ type: 'http' as const, scheme: 'bearer', description })

/** Each group of routes, by the start of its path, with the ways in which a caller proves who they are. */
const groups = [
  { tag: 'client', prefix: '/api/client/', security: ['clientToken'] },
  { tag: 'business', prefix: '/api/business/', security: ['businessToken'] },
  { tag: 'admin', prefix: '/api/admin/', security: ['operator'] },
  { tag: 'webhooks', prefix: '/webhooks/', security: ['webhookSignature', 'webhookBearer'] },
  { tag: 'service', prefix: '/', security: [] },
]

/** The routes' own contracts, and what they all share: who may call them, and the one error shape. */
export function describeApi(services: Services): Document {
  const app = new OpenAPIHono()
  createApp(services, app)
  for (const route of plainRoutes(services.config)) app.openAPIRegistry.registerPath(route)

  const document = app.getOpenAPI31Document({
    openapi: '3.1.0',
    info: { title: 'supabase-auth-sync', version: '1' },
    servers: [{ url: '.' }],
  })

  document.components = {
    schemas: { ...document.components?.schemas, Problem: problemSchema },
    securitySchemes: {
      clientToken: bearer('An access token of the client project'),
      businessToken: bearer('An access token of the business project'),
      operator: bearer('An access token of the superadmin project, or ADMIN_API_KEY'),
      webhookBearer: bearer('The bearer secret of webhooks made in the dashboard'),
      webhookSignature: {
        type: 'apiKey',
        in: 'header',
        name: 'webhook-signature',
        description: 'Standard Webhooks',
      },
    },
  }

  for (const [path, item] of Object.entries(document.paths ?? {})) {
    const { tag = '', security = [] } = groups.find(({ prefix }) => path.startsWith(prefix)) ?? {}
    for (const method of methods) {
      const operation = item[method]
      if (!operation) continue
      operation.tags = [tag]
      operation.operationId =
        method + path.replace(/^\/api/, '').replace(/\W+(\w?)/g, (_, letter) => letter.toUpperCase())
      operation.security = security.map((scheme) => ({ [scheme]: [] }))
      operation.responses = {
        ...operation.responses,
        ...(security.length > 0 && {
          401: problem('The caller is not, or no longer, known'),
          503: problem('Try again after Retry-After'),
        }),
        default: problem('See the code'),
      }
    }
  }
  const isServed = (prefix: string) =>
    Object.keys(document.paths ?? {}).some((path) => path.startsWith(prefix))
  return {
    ...document,
    tags: groups.filter(({ prefix }) => isServed(prefix)).map(({ tag }) => ({ name: tag })),
  }
}
