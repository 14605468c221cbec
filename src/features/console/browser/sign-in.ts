import { get } from './api.ts'
import { hasCode, isRejection } from './api-error.ts'
import { h } from './dom.ts'
import { field, form } from './form.ts'
import type { Page } from './page.ts'
import { heading } from './parts.ts'
import { authProject, signInWithKey, signInWithPassword, signOut } from './session.ts'

export async function signInPage(done: () => Promise<void>): Promise<Page> {
  // Having an account grants no permission, so ask the admin API whether this operator is allowed in.
  async function enter(): Promise<void> {
    await get('/me').catch(async (error) => {
      // The next page asks for the second factor, or offers to try again after an outage.
      if (hasCode(error, 'insufficient_aal') || !isRejection(error)) return
      await signOut()
      throw error
    })
    await done()
  }

  const withPassword = form(
    (credentials) => signInWithPassword(credentials).then(enter),
    [
      field('Email', h('input', { name: 'email', type: 'email', autocomplete: 'username', required: true })),
      field(
        'Password',
        h('input', { name: 'password', type: 'password', autocomplete: 'current-password', required: true }),
      ),
    ],
    h('button', 'primary', 'Sign in'),
  )
  const withKey = form(
    ({ key = '' }) => {
      signInWithKey(key.trim())
      return enter()
    },
    field(
      'Admin API key',
      h('input', { name: 'key', type: 'password', autocomplete: 'off', required: true }),
    ),
    h('button', {}, 'Use the key'),
  )

  const ways = (await authProject())
    ? [withPassword, h('details', {}, h('summary', {}, 'Use an API key instead'), withKey)]
    : [
        withKey,
        h('p', 'soft', 'To sign in with a password, set the superadmin project and its publishable key.'),
      ]
  return { title: 'Sign in', content: h('div', 'card narrow stack', heading('Operator sign-in'), ways) }
}
