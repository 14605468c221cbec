import { type Child, fill, h } from './dom.ts'

export type Tone = 'good' | 'calm' | 'warn' | 'bad' | 'soft'

export const heading = (text: string) => h('h1', { tabIndex: -1 }, h('bdi', {}, text))
export const badge = (text: string, tone: Tone) => h('span', `badge ${tone}`, text)
export const card = (title: string, ...content: Child[]) => h('section', 'card', h('h2', {}, title), content)
/** A card with the buttons that act on what it shows. */
export const cardWith = (title: string, actions: Child, ...content: Child[]) =>
  h(
    'section',
    'card',
    h('div', 'row spread card-title', h('h2', {}, title), h('div', 'row', actions)),
    content,
  )
export const titleBar = (title: Child, ...actions: Child[]) =>
  h('div', 'row spread', h('div', 'row', title), h('div', 'row', actions))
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

export type Columns<T> = Record<string, (row: T) => Child>

export function table<T>(
  rows: T[],
  columns: Columns<T>,
  header: (label: string) => Node = (label) =>
    h('th', { scope: 'col' }, label || h('span', 'unseen', 'Actions')),
): Node {
  if (rows.length === 0) return h('p', 'soft', 'None.')
  const cells = (row: T) =>
    Object.entries(columns).map(([label, read]) => {
      const value = read(row)
      const cell = h('td', orDash(value) === value ? {} : 'blank', orDash(value))
      cell.dataset.label = label
      return cell
    })
  return h(
    'table',
    {},
    h('thead', {}, h('tr', {}, Object.keys(columns).map(header))),
    h(
      'tbody',
      {},
      rows.map((row) => h('tr', {}, cells(row))),
    ),
  )
}

/** A click copies the whole value, even if only part of it is shown. */
export function copyable(value: string, shown = value): Node {
  const copy = async () => navigator.clipboard.writeText(value)
  const onclick = () =>
    copy().then(
      () => announce('Copied.'),
      // Browsers do not offer the clipboard to a page served over plain HTTP.
      () => prompt('Copy this:', value),
    )
  return h(
    'button',
    { type: 'button', className: 'copy', title: `Copy ${value}`, ariaLabel: `Copy ${shown}`, onclick },
    h('code', {}, shown),
  )
}

/** Shows the end of an id, because time-ordered ids all start alike. */
const tail = (id: string) => `…${id.slice(-6)}`

export const shortId = (id: string) => copyable(id, tail(id))

export const linkTo = (list: 'users' | 'companies' | 'customers', id: string, text?: string | null) =>
  h('a', { href: `#/${list}/${id}` }, text ? h('bdi', {}, text) : h('code', {}, tail(id)))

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

let clearNotice: ReturnType<typeof setTimeout> | undefined

export function announce(message: string): void {
  fill('output', message)
  clearTimeout(clearNotice)
  clearNotice = setTimeout(() => fill('output'), 4000)
}
