import { Ajv2020 } from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { problems } from '../../src/base/errors.ts'
import { createApp } from '../../src/core/app.ts'
import { useWorld } from '../support/world.ts'

// Every other test checks its responses against the document: see support/contract.ts.

const w = useWorld()

test('the document covers every route and every error code', async () => {
  const { openapi, paths, components } = (await w.root.get('/openapi.json')).body
  const operations = Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
  )
  const served = createApp(w.services).routes.filter(
    ({ method, path }) => method !== 'ALL' && !/^\/admin|\.css$/.test(path),
  )

  expect(openapi).toBe('3.1.0')
  expect(
    new Set(
      operations.map(({ method, path }) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`),
    ),
  ).toEqual(new Set(served.map(({ method, path }) => `${method} ${path}`)))
  expect(new Set(operations.map((operation) => operation.operationId)).size).toBe(operations.length)
  expect(components.schemas.Problem.properties.code.enum).toEqual(Object.keys(problems))
})

test('/docs shows the routes and their shapes, and loads nothing from elsewhere', async () => {
  const { body, headers } = await w.root.get('/docs')
  expect(body).toContain('/api/client/me/customers')
  expect(body).toContain('globalName: string | null')
  expect(body).not.toMatch(/<script|(src|href)="(https?:)?\/\/|unknown\n|\bfalse</)
  expect(headers.get('content-security-policy')).toContain("default-src 'none'")
})

test("each parameter's default is of its own type", async () => {
  const { paths } = (await w.root.get('/openapi.json')).body
  const parameters = Object.values(paths)
    .flatMap(Object.values)
    .flatMap((operation) => operation.parameters ?? [])
  const withDefault = parameters.filter(({ schema }) => 'default' in schema)
  expect(withDefault.length).toBeGreaterThan(0)
  expect(
    withDefault.filter(({ schema }) => !new Ajv2020({ strict: false }).validate(schema, schema.default)),
  ).toEqual([])
})
