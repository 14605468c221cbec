import { get } from './api.ts'
import { hasCode } from './api-error.ts'
import { type Child, h } from './dom.ts'
import { form, type Values } from './form.ts'
import type { Page, PageContext } from './page.ts'
import { button, type Columns, heading, messageOf, table, titleBar } from './parts.ts'

type ListResponse<T> = { items: T[]; names?: Values } & (
  | { total: number; page: number; pageSize: number }
  | { nextCursor: string | null }
)

interface List<T> {
  title: string
  /** The API path, which is called with the page's query string. If it is null, no request is made. */
  from: string | null
  /** The singular and the plural. */
  noun: [string, string]
  whenEmpty: string
  /** A function receives the `names` of the API's response. */
  columns: Columns<T> | ((names: Values) => Columns<T>)
  /** Query parameters that are sent with every request, but kept out of the page's URL. */
  always?: Values
  /** The API's `sort` for each column that has one. */
  sorts?: Values
  filters?: Child
  moreFilters?: Child
  actions?: Child
}

/** The filters, order and page are kept in the URL, so that Back and bookmarks work. */
function urlWith({ path, query }: PageContext, changes: Values): string {
  const values = { ...Object.fromEntries(query), page: '', cursor: '', ...changes }
  return `#${path}?${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`
}

function header(context: PageContext, label: string, sort?: string): Node {
  if (!sort) return h('th', { scope: 'col' }, label)
  const isSorted = sort === (context.query.get('sort') ?? 'createdAt')
  const ascends = context.query.get('order') === 'asc'
  // On the first click, times sort newest first and names from A to Z.
  const order = (isSorted ? ascends : sort.endsWith('At')) ? 'desc' : 'asc'
  return h(
    'th',
    { scope: 'col', ariaSort: isSorted ? (ascends ? 'ascending' : 'descending') : null },
    h('a', { href: urlWith(context, { sort, order }) }, label),
  )
}

function pager<T>(context: PageContext, answer: ListResponse<T>, [one, many]: List<T>['noun']): Node {
  const pageButton = (label: string, to: Values, disabled: boolean) =>
    Object.assign(
      button(label, () => location.assign(urlWith(context, to))),
      { disabled },
    )
  const bar = (summary: Child, ...buttons: Node[]) =>
    h(
      'nav',
      { className: 'row spread', ariaLabel: 'Pages' },
      h('span', 'soft', summary),
      h('div', 'row', buttons),
    )
  const counted = (count: number) => [count, ' ', count === 1 ? one : many]

  if ('nextCursor' in answer)
    return bar(
      [counted(answer.items.length), ' on this page'],
      pageButton('First', {}, !context.query.has('cursor')),
      pageButton('Next', { cursor: answer.nextCursor ?? '' }, !answer.nextCursor),
    )
  const { total, page, pageSize } = answer
  const pages = Math.max(1, Math.ceil(total / pageSize))
  return bar(
    [counted(total), ' · page ', page, ' of ', pages],
    pageButton('Previous', { page: String(Math.min(page - 1, pages)) }, page <= 1),
    pageButton('Next', { page: String(page + 1) }, page >= pages),
  )
}

function filterForm(context: PageContext, filters: Child, moreFilters: Child): Node {
  const more = h('details', {}, h('summary', {}, 'More filters'), h('div', 'row filters', moreFilters))
  const element = form(
    async (values) => {
      const url = urlWith(context, values)
      return url === location.hash ? context.reload() : location.assign(url)
    },
    [h('div', 'row filters', filters, h('button', 'primary', 'Find')), !!moreFilters && more],
    null,
  )
  element.role = 'search'
  for (const control of element.querySelectorAll<HTMLInputElement | HTMLSelectElement>('[name]')) {
    control.value = context.query.get(control.name) ?? ''
    if (control.value && more.contains(control)) more.open = true
  }
  return element
}

/** The filters as the form shows them now, whether or not Find has been pressed. */
export function chosenFilters(): Values {
  const chosen = new FormData(document.querySelector<HTMLFormElement>('form[role=search]') ?? undefined)
  return Object.fromEntries([...chosen].flatMap(([name, value]) => (value ? [[name, String(value)]] : [])))
}

export async function listPage<T>(context: PageContext, list: List<T>): Promise<Page> {
  const { title, from, always, noun, sorts, filters, moreFilters } = list
  const { query } = context
  let refusal: string | undefined
  const answer = from
    ? await get<ListResponse<T>>(
        `${from}?${new URLSearchParams({ ...Object.fromEntries(query), ...always })}`,
      ).catch((error) => {
        // The filters stay on the page, so that they can be corrected.
        if (!filters || !hasCode(error, 'invalid_request')) throw error
        refusal = messageOf(error)
        return undefined
      })
    : undefined
  const columns = typeof list.columns === 'function' ? list.columns(answer?.names ?? {}) : list.columns
  const nothing = query.has('cursor')
    ? `No more ${noun[1]}.`
    : [...query.keys()].some((name) => name !== 'sort' && name !== 'order')
      ? `No ${noun[0]} matches.`
      : list.whenEmpty
  const rows = answer?.items.length
    ? table(answer.items, columns, (label) => header(context, label, sorts?.[label]))
    : h('p', refusal ? { className: 'state problem', role: 'alert' } : 'state', refusal ?? nothing)

  return {
    title,
    content: [
      titleBar(heading(title), list.actions),
      !!filters && filterForm(context, filters, moreFilters),
      h('section', 'card', rows),
      answer && pager(context, answer, noun),
    ],
  }
}
