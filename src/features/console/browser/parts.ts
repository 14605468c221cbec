import { type Child, fill, h } from './dom.ts'

export type Tone = 'good' | 'calm' | 'warn' | 'bad' | 'soft'

export const heading = (text: string) => h('h1', { tabIndex: -1 }, h('bdi', {}, text))
export const badge = (text: string, tone: Tone) => h('span', `badge ${tone}`, text)
export const card = (title: string, ...content: Child[]) => h('section', 'card', h('h2', {}, title), content)
export const field = (label: string, control: Node) => h('label', {}, h('span', {}, label), control)
export const button = (label: string, onclick: () => unknown, className = '') =>
  h('button', { type: 'button', onclick, className }, label)

const orDash = (value: Child) => (value === '' ? '—' : (value ?? '—'))

export function facts(entries: Record<string, Child>): Node {
  return h(
    'dl',
    {},
    Object.entries(entries).map(([term, value]) => [h('dt', {}, term), h('dd', {}, orDash(value))]),
  )
}

export function table<T>(rows: T[], columns: Record<string, (row: T) => Child>, whenEmpty = 'None.'): Node {
  if (rows.length === 0) return h('p', 'soft', whenEmpty)
  const cells = (row: T) =>
    Object.entries(columns).map(([label, read]) => {
      const cell = h('td', {}, orDash(read(row)))
      cell.dataset.label = label
      return cell
    })
  return h(
    'table',
    {},
    h(
      'thead',
      {},
      h(
        'tr',
        {},
        Object.keys(columns).map((label) => h('th', { scope: 'col' }, label)),
      ),
    ),
    h(
      'tbody',
      {},
      rows.map((row) => h('tr', {}, cells(row))),
    ),
  )
}

const units = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const

/** "3 hours ago" within a week, and the date beyond it. The exact time shows on hover. */
export function when(iso: string | null | undefined): Child {
  if (!iso) return null
  const date = new Date(iso)
  const offset = date.getTime() - Date.now()
  const [unit, size] = units.find(([, millis]) => Math.abs(offset) >= millis) ?? []
  const text =
    Math.abs(offset) > 7 * 86_400_000
      ? date.toLocaleDateString('en-GB', { dateStyle: 'medium' })
      : unit && size
        ? new Intl.RelativeTimeFormat('en').format(Math.round(offset / size), unit)
        : 'just now'
  return h('time', { dateTime: iso, title: date.toLocaleString() }, text)
}

export const messageOf = (error: unknown) =>
  error instanceof Error ? error.message : 'Something went wrong.'

/** A form that shows its own failure, and cannot be sent twice at once. */
export function form(
  submit: (values: Record<string, string>) => Promise<void>,
  fields: Child,
  buttons: Child,
): HTMLFormElement {
  const problem = h('p', { className: 'problem', role: 'alert' })
  const element = h('form', 'stack', fields, problem, buttons)
  element.onsubmit = async (event) => {
    event.preventDefault()
    if (element.ariaBusy) return
    element.ariaBusy = 'true'
    problem.textContent = ''
    try {
      await submit(
        Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, String(value)])),
      )
    } catch (error) {
      problem.textContent = messageOf(error)
    }
    element.ariaBusy = null
  }
  return element
}

let clearNotice: ReturnType<typeof setTimeout> | undefined

export function announce(message: string): void {
  fill('output', message)
  clearTimeout(clearNotice)
  clearNotice = setTimeout(() => fill('output'), 4000)
}

interface Confirmation {
  title: string
  explains: string
  action: string
  fields?: Child
  run(values: Record<string, string>): Promise<void>
}

/** Cancel comes first, so that a stray Enter does nothing that cannot be undone. */
export function confirm({ title, explains, action, fields, run }: Confirmation): void {
  const dialog = h('dialog', { ariaLabel: title, onclose: () => dialog.remove() })
  const buttons = h(
    'div',
    'row',
    button('Cancel', () => dialog.close()),
    h('button', 'danger', action),
  )
  dialog.append(
    h('h2', {}, title),
    form((values) => run(values).then(() => dialog.close()), [h('p', {}, explains), fields], buttons),
  )
  document.body.append(dialog)
  dialog.showModal()
}
