import type { SupabaseClient } from '@supabase/supabase-js'
import { type Child, form, h, input, notify, showError, showPage, submit } from './parts.ts'

function signInForm({ auth }: SupabaseClient): Node {
  async function send({ action, email = '', password = '' }: Record<string, string>) {
    if (action !== 'Sign up') {
      const { error } = await auth.signInWithPassword({ email, password })
      if (error) throw error
      return
    }
    const emailRedirectTo = location.origin + location.pathname + location.search
    const { error } = await auth.signUp({ email, password, options: { emailRedirectTo } })
    if (error) throw error
    notify(`Open the link that we mailed to ${email}. If you already have an account, sign in.`)
  }

  return form(
    'Sign in or sign up',
    send,
    input('Email', 'email', { type: 'email', required: true, autocomplete: 'email' }),
    input('Password', 'password', { type: 'password', required: true, autocomplete: 'current-password' }),
    h('div', 'row', submit('Sign in'), submit('Sign up', '')),
  )
}

/** Shows the sign-in form or the app, and changes over when the user does. */
export function showApp(
  supabase: SupabaseClient,
  welcome: [string, string],
  app: () => Promise<Child>,
): void {
  // Supabase reports a link that is used up or too old in the address.
  const linkError = new URLSearchParams(location.hash.slice(1)).get('error_description')
  if (linkError) notify(linkError, 'bad')

  let shownUser: string | null | undefined
  async function show(userId: string | null) {
    if (userId && !linkError) notify()
    const content = userId
      ? await app()
      : h('div', 'welcome', h('h1', {}, welcome[0]), h('p', 'soft', welcome[1]), signInForm(supabase))
    if (userId === shownUser) showPage(content)
  }

  supabase.auth.onAuthStateChange((_event, session) => {
    const userId = session?.user.id ?? null
    if (userId === shownUser) return
    shownUser = userId
    // Not awaited: supabase-js waits for this callback, and the app's requests wait for supabase-js.
    show(userId).catch((error) => userId === shownUser && showError(error))
  })
}
