import { get } from './api.ts'
import { fill, h } from './dom.ts'
import { overviewPage } from './overview.ts'
import type { Page } from './page.ts'
import { announce, button, heading, messageOf } from './parts.ts'
import { hasCode } from './refusal.ts'
import { secondFactorPage } from './second-factor.ts'
import { consoleConfig, currentSession, signOut } from './session.ts'
import { signInPage } from './sign-in.ts'
import { userPage } from './user.ts'
import { usersPage } from './users.ts'

async function load(path: string, query: URLSearchParams): Promise<Page> {
  if (!currentSession()) return signInPage(render)
  const { canManage } = await get<{ canManage: boolean }>('/me')
  const context = { query, canManage, scopes: (await consoleConfig()).scopes, reload: render }

  const id = /^\/users\/([\da-f-]{36})$/i.exec(path)?.[1]
  if (id) return userPage(id, context)
  return path === '/users' ? usersPage(context) : overviewPage(context)
}

function failure(error: unknown): Page {
  const message = h('p', { className: 'problem', role: 'alert' }, messageOf(error))
  const retry = button(currentSession() ? 'Try again' : 'Sign in again', render)
  return {
    title: 'Error',
    content: h('div', 'card state stack', heading('That did not work'), message, retry),
  }
}

function showHeader(path: string): void {
  const session = currentSession()
  const inUsers = path.startsWith('/users')
  const link = (text: string, href: string, current: boolean) =>
    h('a', { href, ariaCurrent: current ? 'page' : null }, text)
  fill(
    'header',
    session && [
      h('strong', {}, 'auth-sync'),
      h('nav', { ariaLabel: 'Main' }, link('Health', '#/', !inUsers), link('Users', '#/users', inUsers)),
      h('span', 'soft', session.label),
      button('Sign out', () => signOut().then(render)),
    ],
  )
}

let latest = 0

async function render(): Promise<void> {
  const turn = ++latest
  const { pathname, searchParams } = new URL(`https://console/${location.hash.replace(/^#\/*/, '')}`)
  showHeader(pathname)
  fill('main', h('p', { className: 'state', role: 'status' }, 'Loading…'))

  const page = await load(pathname, searchParams)
    .catch((error) => (hasCode(error, 'insufficient_aal') ? secondFactorPage(render) : Promise.reject(error)))
    .catch(failure)
  // A slow answer must not replace the page that the operator has moved on to.
  if (turn !== latest) return
  document.title = `${page.title} · auth-sync`
  fill('main', h('div', 'stack', page.content))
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
