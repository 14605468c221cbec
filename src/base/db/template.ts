import { LRUCache } from 'lru-cache'
import type postgres from 'postgres'

const templates = new LRUCache<string, TemplateStringsArray>({
  maxSize: 2_000_000,
  sizeCalculation: (_, text) => text.length,
})

/**
 * Makes the driver's query for a prepared statement with $1, $2 and so on. Given a text, the driver copies and hashes
 * it at each call, but it knows a template by its identity. The placeholders that it then adds go into a comment.
 */
export function fromTemplate(sql: postgres.ISql, text: string, values: unknown[] = []) {
  let template = templates.get(text)
  if (!template) {
    const parts = values.length > 0 ? [`${text}\n--`, ...values.map(() => ' ')] : [text]
    template = Object.assign(parts, { raw: parts })
    templates.set(text, template)
  }
  return sql(template, ...(values as never[]))
}
