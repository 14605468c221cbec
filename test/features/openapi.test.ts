import { hash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { expect, test } from 'vitest'
import { problems } from '../../src/base/errors.ts'
import { createApp } from '../../src/core/app.ts'
import { codesOf, loadContract } from '../support/contract.ts'
import { inYears } from '../support/dates.ts'
import { useWorld } from '../support/world.ts'

// Every other test checks its responses against the document: see support/contract.ts.

const w = useWorld()

test('the document covers every route and every error code', async () => {
  const { openapi, paths, components } = (await w.root.get('/openapi.json')).body
  const operations = Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
  )
  const served = createApp(w.services).routes.filter(
    ({ method, path }) => method !== 'ALL' && !/^\/admin|\.js$/.test(path),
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

test('/docs may run only its own script and the files of the Swagger UI that package.json names', async () => {
  const { body, headers } = await w.root.get('/docs')
  const read = (file) => readFileSync(new URL(file, import.meta.resolve('swagger-ui-dist')))
  const { version } = JSON.parse(read('package.json'))
  const files = ['swagger-ui.css', 'swagger-ui-bundle.js'].map((file) => [
    `https://cdn.jsdelivr.net/npm/swagger-ui-dist@${version}/${file}`,
    `sha384-${hash('sha384', read(file), 'base64')}`,
  ])
  const loaded = [...body.matchAll(/(?:src|href)="([^"]*\/\/[^"]*)"(?: integrity="([^"]*)")?/g)]
  expect(loaded.map((match) => match.slice(1))).toEqual(files)

  expect(headers.get('content-security-policy').split('; ')).toEqual([
    "default-src 'none'",
    `script-src 'self' ${files[1][0]}`,
    `style-src ${files[0][0]}`,
    'img-src data:',
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ])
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

/** Every schema that a request is checked by, however deep, as [where, schema]. */
function requestSchemas({ paths, components }) {
  function walk(where, schema) {
    if (schema.$ref) return walk(where, components.schemas[schema.$ref.split('/').at(-1)])
    const parts = [schema.items, schema.allOf, schema.anyOf, schema.oneOf].flat().filter(Boolean)
    return [
      [where, schema],
      ...parts.flatMap((part) => walk(where, part)),
      ...Object.entries(schema.properties ?? {}).flatMap(([name, field]) => walk(`${where} ${name}`, field)),
    ]
  }
  return Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).flatMap(([method, { parameters = [], requestBody }]) => [
      ...parameters.flatMap(({ name, schema }) => walk(`${method} ${path} ${name}`, schema)),
      ...Object.values(requestBody?.content ?? {}).flatMap(({ schema }) => walk(`${method} ${path}`, schema)),
    ]),
  )
}

test('every string of a request has a length, a format, a pattern or a list of values', async () => {
  const schemas = requestSchemas((await w.root.get('/openapi.json')).body)
  const strings = schemas.filter(([, { type }]) => [type].flat().includes('string'))
  expect(strings.length).toBeGreaterThan(100)

  const unbounded = strings
    .filter(([, schema]) => !['maxLength', 'format', 'pattern', 'enum'].some((key) => key in schema))
    .map(([where]) => where)
  expect(unbounded).toEqual([])
  expect(strings.filter(([, { pattern = '' }]) => /\/[a-z]+$/.test(pattern))).toEqual([])
})

const long = (length, start = '', end = '') => start.padEnd(length - end.length, '1') + end

test.each([
  ['/me', 'globalName', undefined, [long(255), null], [long(256), 7]],
  [
    '/me',
    'avatarUrl',
    'uri',
    [long(2048, 'HTTPS://a.example/')],
    [long(2049, 'https://a.example/'), 'ftp://a.example'],
  ],
  ['/me/public-profile', 'bio', undefined, [long(2000)], [long(2001)]],
  ['/me/public-profile', 'slug', undefined, ['a-b', long(64)], ['ab', 'a--b', long(65)]],
  ['/me/profile', 'phone', undefined, ['+4915112345678', null], ['0151 123']],
  ['customer', 'email', 'email', [long(255, 'a', '@example.com')], [long(256, 'a', '@example.com'), 'ann@']],
  ['customer', 'phone', undefined, ['(0151) 123-456', long(64)], ['12', long(65)]],
  [
    'ban',
    'expiresAt',
    'date-time',
    [inYears(50).replace('.000Z', '+02:00'), null],
    [inYears(50).slice(0, 10)],
  ],
  ['company', 'ownerId', 'uuid', [], ['7']],
])('the document and the route agree on %s %s', async (route, field, format, good, bad) => {
  const { id, path, owner } = await w.company()
  const [caller, method, url, described, rest] = {
    customer: [
      owner,
      'post',
      `${path}/customers`,
      '/api/business/companies/{companyId}/customers',
      { name: 'Ann' },
    ],
    ban: [w.admin, 'put', `/users/${owner.id}/ban`, '/api/admin/users/{id}/ban', { reason: 'Spam' }],
    company: [w.admin, 'post', '/companies', '/api/admin/companies', { name: id }],
  }[route] ?? [owner, 'patch', route, `/api/business${route}`]
  const { paths } = (await w.root.get('/openapi.json')).body
  const { schema } = paths[described][method].requestBody.content['application/json']
  const validate = addFormats(new Ajv2020({ strict: false })).compile(schema)
  expect(schema.properties[field].format).toBe(format)

  for (const value of [...good, ...bad]) {
    const body = { ...rest, [field]: value }
    const { status } = await caller[method](url, body)
    expect([value, validate(body), status < 300]).toEqual([value, good.includes(value), good.includes(value)])
  }
})

test("a route lists its own error codes and its group's, under their statuses", async () => {
  const { paths } = (await w.root.get('/openapi.json')).body
  const member = paths['/api/business/companies/{companyId}/members/{id}']
  expect(codesOf(member.patch.responses[409])).toContain('last_owner')
  expect(codesOf(member.patch.responses[403])).toContain('forbidden')
  expect(codesOf(member.get.responses[409])).not.toContain('last_owner')
  expect(codesOf(member.get.responses[401])).toContain('token_expired')
  expect(Object.keys(paths['/healthz'].get.responses)).toEqual(['200', '500'])

  const responses = Object.values(paths)
    .flatMap(Object.values)
    .flatMap((operation) => Object.entries(operation.responses))
  expect(responses.filter(([status]) => !/^\d{3}$/.test(status))).toEqual([])
  const listed = responses.flatMap(([, response]) => codesOf(response))
  // Only a guard on an app's own routes gives these.
  expect(Object.keys(problems).filter((code) => !listed.includes(code))).toEqual([
    'customer_banned',
    'terms_not_accepted',
    'recent_sign_in_needed',
  ])
})

test('the tests fail on a code that its route does not list', async () => {
  const check = await loadContract(w.url)
  const { owner, path } = await w.company()
  const [seat] = (await owner.get(`${path}/members`)).body.items
  const refusal = await owner.delete(`${path}/members/${seat.id}`)
  expect(refusal.outcome).toBe('409 last_owner')
  expect(() => check('get', '/api/business/me', refusal)).toThrow(
    '409 last_owner, which openapi.json does not list',
  )
})
