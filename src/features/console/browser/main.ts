import { get } from './api.ts'
import { hasCode } from './api-error.ts'
import { companiesPage, companyPage } from './companies.ts'
import { customerPage, customersPage } from './customers.ts'
import { fill, h } from './dom.ts'
import { eventsPage } from './events.ts'
import { saveFilterFocus } from './filter-focus.ts'
import { leaderboardPage } from './leaderboard.ts'
import { overviewPage } from './overview.ts'
import type { Page, PageContext } from './page.ts'
import { announce, button, heading, messageOf } from './parts.ts'
import { secondFactorPage } from './second-factor.ts'
import { consoleConfig, currentSession, signOut } from './session.ts'
import { signInPage } from './sign-in.ts'
import { userPage } from './user.ts'
import { usersPage } from './users.ts'

interface Section {
  name: string
  feature?: string
  list(context: PageContext): Promise<Page>
  detail?(id: string, context: PageContext): Promise<Page>
}

const health: Section = { name: 'Health', list: overviewPage }
const sections = new Map<string, Section>([
  ['', health],
  ['users', { name: 'Users', list: usersPage, detail: userPage }],
  ['companies', { name: 'Companies', feature: 'companies', list: companiesPage, detail: companyPage }],
  ['customers', { name: 'Customers', feature: 'companies', list: customersPage, detail: customerPage }],
  ['ledgers', { name: 'Ledgers', feature: 'records', list: leaderboardPage }],
  ['events', { name: 'Events', list: eventsPage }],
])

let features: string[] = []
const isOn = ({ feature }: Section) => !feature || features.includes(feature)

function sectionAt(path: string): Section {
  const section = sections.get(path.split('/')[1] ?? '')
  return section && isOn(section) ? section : health
}

async function load(path: string, query: URLSearchParams): Promise<Page> {
  if (!currentSession()) return signInPage(render)
  const [{ canManage }, config] = await Promise.all([get<{ canManage: boolean }>('/me'), consoleConfig()])
  features = config.features
  const context = { path, query, canManage, scopes: config.scopes, features, reload: render }

  const { list, detail } = sectionAt(path)
  const id = /^\/\w+\/([\da-f-]{36})$/i.exec(path)?.[1]
  return id && detail ? detail(id, context) : list(context)
}

function failure(error: unknown): Page {
  if (hasCode(error, 'not_found'))
    return {
      title: 'Not found',
      content: h('div', 'card state stack', heading('Not found'), 'It may have been deleted.'),
    }
  const message = h('p', { className: 'problem', role: 'alert' }, messageOf(error))
  const retry = button(currentSession() ? 'Try again' : 'Sign in again', render)
  return {
    title: 'Error',
    content: h('div', 'card state stack', heading('That did not work'), message, retry),
  }
}

function showHeader(path: string): void {
  const session = currentSession()
  const links = [...sections]
    .filter(([, section]) => isOn(section))
    .map(([key, section]) =>
      h('a', { href: `#/${key}`, ariaCurrent: section === sectionAt(path) ? 'page' : null }, section.name),
    )
  const header = h(
    'header',
    {},
    session && [
      h('strong', {}, 'auth-sync'),
      h('nav', { ariaLabel: 'Main' }, links),
      h('span', 'soft', session.label),
      button('Sign out', () => signOut().then(render)),
    ],
  )
  // Replacing a link while it is being pressed would lose the click.
  const shown = document.querySelector('header')
  if (!shown?.isEqualNode(header)) shown?.replaceWith(header)
}

let latestRenderId = 0
let shownPath = ''

async function render(): Promise<void> {
  const renderId = ++latestRenderId
  const { pathname, searchParams } = new URL(`https://console/${location.hash.replace(/^#\/*/, '')}`)
  showHeader(pathname)
  const restoreFocus = pathname === shownPath ? saveFilterFocus() : undefined
  if (!restoreFocus) fill('main', h('p', { className: 'state', role: 'status' }, 'Loading…'))

  const page = await load(pathname, searchParams)
    .catch((error) => (hasCode(error, 'insufficient_aal') ? secondFactorPage(render) : Promise.reject(error)))
    .catch(failure)
  // A slow answer must not replace the page that the operator has moved on to.
  if (renderId !== latestRenderId) return
  // Render the header again, because the features are known only after the first load.
  showHeader(pathname)
  document.title = `${page.title} · auth-sync`
  fill('main', h('div', 'stack', page.content))
  shownPath = pathname
  if (restoreFocus?.()) return
  const first = document.querySelector<HTMLElement>('main [autofocus]') ?? document.querySelector('h1')
  first?.focus({ preventScroll: true })
}

addEventListener('hashchange', render)
addEventListener('insufficient_aal', () => {
  document.querySelector('dialog')?.close()
  announce('Nothing was changed. Enter your code, then try again.')
  void render()
})
void render()
