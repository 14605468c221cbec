import { ApiError } from 'supabase-auth-sync/client'
import { type Child, fill, h, type Props } from '../../src/features/console/browser/dom.ts'

// In place of a UI framework. `h` makes an element, and turns strings into text nodes, never into markup.
export { type Child, fill, h }

export function messageOf(error: unknown): string {
  if (error instanceof ApiError && error.errors.length > 0)
    return error.errors.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join(' ')
  if (error instanceof TypeError) return 'The server cannot be reached. Is `npm run dev` still running?'
  return error instanceof Error ? error.message : 'Something went wrong.'
}

/** A line at the top of the page, which screen readers read out. */
export function notify(message: Child = null, tone: 'good' | 'bad' = 'good'): void {
  fill('#notice', message && h('p', `notice ${tone}`, message))
  if (message) document.querySelector('#notice')?.scrollIntoView({ block: 'nearest' })
}

/** Replaces the page. Somebody on a keyboard goes on from its top, since their button is gone. */
export function showPage(content: Child): void {
  fill('#app', content)
  if (document.hasFocus()) document.querySelector<HTMLElement>('#app')?.focus({ preventScroll: true })
}

export const showError = (error: unknown) => notify(messageOf(error), 'bad')

export const button = (label: string, run: () => unknown, className = '') =>
  h(
    'button',
    { type: 'button', className, onclick: () => Promise.resolve().then(run).catch(showError) },
    label,
  )

export const input = (label: string, name: string, props: Props<HTMLInputElement> = {}) =>
  h('label', {}, h('span', {}, label), h('input', { name, ...props }))

export const submit = (label: string, className = 'primary') =>
  h('button', { className, value: label }, label)

/** `run` gets the text fields, and under `action` the label of the button that was pressed. */
export function form(
  name: string,
  run: (values: Record<string, string>, data: FormData) => Promise<unknown>,
  ...fields: Child[]
): HTMLFormElement {
  const problem = h('p', { className: 'problem', role: 'alert' })
  const element = h('form', { ariaLabel: name }, fields, problem)
  element.onsubmit = async (event) => {
    event.preventDefault()
    if (element.ariaBusy) return
    element.ariaBusy = 'true'
    problem.textContent = ''
    const data = new FormData(element)
    const values = Object.fromEntries([...data].map(([key, value]) => [key, String(value)]))
    await run({ ...values, action: event.submitter?.getAttribute('value') ?? '' }, data).catch((error) => {
      problem.textContent = messageOf(error)
    })
    element.ariaBusy = null
  }
  return element
}

export const badge = (text: string, tone = '') => h('span', `badge ${tone}`, text)

export const section = (title: string, ...content: Child[]) => h('section', {}, h('h2', {}, title), content)

export const folded = (title: string, ...content: Child[]) =>
  h('details', {}, h('summary', {}, title), h('div', 'stack', content))

export function avatar(name: string | null, url?: string | null): Node {
  if (url) return h('img', { className: 'avatar', src: url, alt: '' })
  const initials = name?.split(/\s+/, 2).map(([first]) => first)
  return h('span', { className: 'avatar', ariaHidden: 'true' }, initials?.join('') || '?')
}

/** One line of a list: a title over a detail, with something on either side. */
export const line = (start: Child, title: Child, detail: Child, ...end: Child[]) =>
  h(
    'li',
    'line',
    start,
    h('div', 'grow', h('strong', {}, title), h('small', {}, detail)),
    h('div', 'row', end),
  )

export const list = (lines: Node[], whenEmpty: string) =>
  lines.length > 0 ? h('ul', {}, lines) : h('p', 'empty', whenEmpty)
