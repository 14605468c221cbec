import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { expect } from 'vitest'
import { request } from './http.ts'

/** Forbids fields that the document does not name, so that a leak fails a test too. */
function closed(schema, isPart = false) {
  if (!schema || typeof schema !== 'object') return schema
  const copy = { ...schema }
  if (schema.properties)
    copy.properties = Object.fromEntries(
      Object.entries(schema.properties).map(([name, field]) => [name, closed(field)]),
    )
  if (schema.items) copy.items = closed(schema.items)
  if (schema.allOf) copy.allOf = schema.allOf.map((part) => closed(part, true))
  if (schema.$ref) copy.$ref = schema.$ref.replace('#/components/schemas/', '')
  if (!isPart && (schema.properties || schema.allOf || schema.$ref)) copy.unevaluatedProperties = false
  return copy
}

export const codesOf = (response) =>
  response?.content?.['application/problem+json']?.schema.allOf[1].properties.code.enum ?? []

/** By document, so that files share the validators that Ajv has compiled. */
const checks = new Map()

export async function loadContract(origin) {
  const document = (await request(`${origin}/openapi.json`)).body
  const key = JSON.stringify([document.paths, document.components])
  if (!checks.has(key)) checks.set(key, compileContract(document))
  return checks.get(key)
}

function compileContract(document) {
  const ajv = addFormats(new Ajv2020({ strict: false, inlineRefs: false, code: { optimize: false } }))
  for (const [name, schema] of Object.entries(document.components.schemas))
    ajv.addSchema(closed(schema, true), name)
  const paths = Object.entries(document.paths).map(([path, item]) => [
    new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}$`),
    item,
  ])
  const validators = new Map()

  return (method, path, { status, headers, body }) => {
    const operation = paths.find(([pattern, item]) => pattern.test(path) && item[method])?.[1][method]
    if (!operation) return
    const response = operation.responses[status]
    if (status >= 400 && !codesOf(response).includes(body.code))
      throw new Error(
        `${method} ${path} answered ${status} ${body.code}, which openapi.json does not list for it: see refuses()`,
      )
    const type = headers.get('content-type')?.split(';')[0]
    if (response && !response.content && body === '') return

    const schema = response?.content?.[type]?.schema
    if (!schema)
      throw new Error(`${method} ${path} answered ${status} ${type}, which openapi.json does not describe`)
    if (!validators.has(schema)) validators.set(schema, ajv.compile(closed(schema)))
    const validate = validators.get(schema)
    if (!validate(body))
      throw new Error(`${method} ${path} breaks openapi.json: ${JSON.stringify(validate.errors)}`)
  }
}

/** By test file, since files may run the service with different features. */
const contracts = new Map()

/** Like `request`, and fails unless the response is as the service's own OpenAPI document says. */
export async function checkedRequest(url, options) {
  const { origin, pathname } = new URL(url)
  const { testPath } = expect.getState()
  if (!contracts.has(testPath)) contracts.set(testPath, loadContract(origin))
  const check = await contracts.get(testPath)
  const reply = await request(url, options)
  check(options.method.toLowerCase(), pathname, reply)
  return reply
}
