import { html } from 'hono/html'
import { problems } from '../../base/errors.ts'
import { type Document, methods } from './document.ts'

type Schema = NonNullable<NonNullable<Document['components']>['schemas']>[string]
type Operation = NonNullable<NonNullable<Document['paths']>[string]['get']>
type Content = Record<string, { schema?: Schema }> | undefined

export const docsStyle = `
:root { color-scheme: light dark; --page: light-dark(#f6f7f5, #131715); --line: light-dark(#dfe3df, #313935); font: 15px / 1.5 system-ui, sans-serif }
main { max-width: 68rem; margin: auto; display: grid; grid-template-columns: minmax(0, 1fr); gap: 1rem }
details { padding: 0.5rem 0; border-top: 1px solid var(--line) }
td { padding-right: 1rem }
h3 { margin: 0.75rem 0 0.25rem; font-size: 0.9rem }
pre { margin: 0; padding: 0.75rem; overflow-x: auto; border-radius: 6px; background: var(--page) }`

/** Writes a JSON Schema the way TypeScript would, which is easier on the eye. */
function typeOf(schema: Schema | undefined, document: Document, indent = ''): string {
  if (!schema) return 'unknown'
  const nested = (inner?: Schema, deeper = '') => typeOf(inner, document, indent + deeper)
  if ('$ref' in schema && schema.$ref)
    return nested(document.components?.schemas?.[schema.$ref.split('/').at(-1) ?? ''])
  if (!('type' in schema || 'allOf' in schema || 'anyOf' in schema)) return 'unknown'
  if (schema.allOf) return schema.allOf.map((part) => nested(part)).join(' & ')
  if (schema.anyOf) return schema.anyOf.map((part) => nested(part)).join(' | ')
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(' | ')

  const fields = Object.entries(schema.properties ?? {}).map(
    ([name, field]) =>
      `${indent}  ${name}${schema.required?.includes(name) ? '' : '?'}: ${nested(field, '  ')}\n`,
  )
  const written = {
    object: fields.length > 0 ? `{\n${fields.join('')}${indent}}` : 'object',
    array: `${schema.items ? nested(schema.items) : ''}[]`,
  }
  return [schema.type]
    .flat()
    .map((type) =>
      type === 'object' || type === 'array'
        ? written[type]
        : type === 'string'
          ? (schema.format ?? type)
          : type,
    )
    .join(' | ')
}

function body(title: string, content: Content, document: Document) {
  const [first] = Object.values(content ?? {})
  return html`<h3>${title} <span class="soft">${Object.keys(content ?? {}).join(', ')}</span></h3>
    ${first && html`<pre>${typeOf(first.schema, document)}</pre>`}`
}

function describe(method: string, path: string, operation: Operation, document: Document) {
  const query = (operation.parameters ?? []).flatMap((parameter) =>
    'in' in parameter && parameter.in === 'query'
      ? `${parameter.name}${parameter.required ? '' : '?'}: ${typeOf(parameter.schema, document)}${parameter.description ? `  // ${parameter.description}` : ''}`
      : [],
  )
  const { requestBody } = operation
  const successes = Object.entries(operation.responses ?? {}).filter(([status]) => status.startsWith('2'))
  return html`<details>
    <summary><code><b>${method.toUpperCase()}</b> ${path}</code> ${operation.summary}</summary>
    <p>${operation.description}</p>
    ${query.length > 0 && html`<h3>Query</h3><pre>${query.join('\n')}</pre>`}
    ${requestBody && 'content' in requestBody && body('Body', requestBody.content, document)}
    ${successes.map(([status, response]) => body(`${status} ${response.description}`, response.content, document))}
  </details>`
}

/** Needs no script and nothing from another host. */
export function docsPage(document: Document) {
  const operationsOf = (tag: string) =>
    Object.entries(document.paths ?? {}).flatMap(([path, item]) =>
      methods.map((method) => {
        const operation = item[method]
        return operation?.tags?.includes(tag) && describe(method, path, operation, document)
      }),
    )

  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>supabase-auth-sync API</title>
      <link rel="stylesheet" href="docs/docs.css" />
      <main>
        <h1>supabase-auth-sync API</h1>
        <p>Send the project's access token as <code>Authorization: Bearer …</code>. This page is made from <a href="openapi.json">openapi.json</a>.</p>
        ${document.tags?.map(({ name }) => html`<section class="card"><h2>${name}</h2>${operationsOf(name)}</section>`)}
        <section class="card">
          <h2>errors</h2>
          <p>Each is <code>application/problem+json</code> with a <code>code</code>, a <code>requestId</code> and, for bad fields, <code>errors</code>.</p>
          <table>
            ${Object.entries(problems).map(([code, [status, meaning]]) => html`<tr><td data-label="Status">${status}</td><td data-label="Code"><code>${code}</code></td><td data-label="Meaning">${meaning}</td></tr>`)}
          </table>
        </section>
      </main>
    </html>`
}
