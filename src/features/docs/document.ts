import { OpenAPIHono } from '@hono/zod-openapi'
import { problems } from '../../base/errors.ts'
import { createApp } from '../../core/app.ts'
import type { Services } from '../../core/services.ts'
import {
  errorResponses,
  impliedErrorCodes,
  operatorGuardCodes,
  userGuardCodes,
  webhookGuardCodes,
} from './error-responses.ts'
import { plainRoutes } from './plain-routes.ts'

const methods = ['get', 'post', 'put', 'patch', 'delete'] as const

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
    allColumns: {
      type: 'array' as const,
      description: "The file's columns, if an import is refused until one is chosen",
      items: {
        type: 'object' as const,
        properties: { choice: text, header: text, values: { type: 'array' as const, items: text } },
      },
    },
    conflicts: {
      type: 'array' as const,
      description: 'The fields to choose for, if a merge would lose a value',
      items: { type: 'object' as const, properties: { field: text } },
    },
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

const bearer = (description: string) => ({ type: 'http' as const, scheme: 'bearer', description })

/** The groups of routes by path prefix, each with its security schemes and its guard's error codes. */
const groups = [
  { tag: 'client', prefix: '/api/client/', security: ['clientToken'], guard: userGuardCodes },
  { tag: 'business', prefix: '/api/business/', security: ['businessToken'], guard: userGuardCodes },
  { tag: 'admin', prefix: '/api/admin/', security: ['operator'], guard: operatorGuardCodes },
  {
    tag: 'webhooks',
    prefix: '/webhooks/',
    security: ['webhookSignature', 'webhookBearer'],
    guard: webhookGuardCodes,
  },
  { tag: 'service', prefix: '/', security: [], guard: [] },
]

/**
 * The OpenAPI library leaves `/u` at the end of a pattern, which then matches nothing. JSON Schema already
 * implies that flag.
 */
const dropPatternFlag = (key: string, value: unknown): unknown =>
  key === 'pattern' && typeof value === 'string' ? value.replace(/\/u$/, '') : value

/** Returns the OpenAPI document as JSON. It adds security and the shared errors to each route's contract. */
export function describeApi(services: Services): string {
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
    const { tag = '', security = [], guard = [] } = groups.find(({ prefix }) => path.startsWith(prefix)) ?? {}
    for (const method of methods) {
      const operation = item[method]
      if (!operation) continue
      operation.tags = [tag]
      operation.operationId =
        method + path.replace(/^\/api/, '').replace(/\W+(\w?)/g, (_, letter) => letter.toUpperCase())
      operation.security = security.map((scheme) => ({ [scheme]: [] }))
      const { 'x-refuses': own, ...successes } = operation.responses ?? {}
      const codes = [...guard, ...impliedErrorCodes({ ...operation, method, path }), ...(own?.codes ?? [])]
      operation.responses = { ...successes, ...errorResponses(codes) }
    }
  }
  const isServed = (prefix: string) =>
    Object.keys(document.paths ?? {}).some((path) => path.startsWith(prefix))
  const tags = groups.filter(({ prefix }) => isServed(prefix)).map(({ tag }) => ({ name: tag }))
  return JSON.stringify({ ...document, tags }, dropPatternFlag)
}
