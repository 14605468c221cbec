import type { SupabaseClient } from '@supabase/supabase-js'
import { QueryClientProvider } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { createRoot } from 'react-dom/client'
import { Notice, notify } from './notice.tsx'
import { Form, Input, Submit } from './parts.tsx'
import { queryClient } from './queries.ts'

function SignIn({ auth, welcome }: { auth: SupabaseClient['auth']; welcome: [string, string] }) {
  async function send({ action, email = '', password = '' }: Record<string, string>) {
    const emailRedirectTo = location.origin + location.pathname + location.search
    const { error } = await (action === 'Sign up'
      ? auth.signUp({ email, password, options: { emailRedirectTo } })
      : auth.signInWithPassword({ email, password }))
    if (error) throw error
    if (action === 'Sign up')
      notify(`Open the link that we mailed to ${email}. If you already have an account, sign in.`)
  }

  return (
    <div className="welcome">
      <h1>{welcome[0]}</h1>
      <p className="soft">{welcome[1]}</p>
      <Form title="Sign in or sign up" run={send}>
        <Input label="Email" name="email" type="email" required autoComplete="email" />
        <Input label="Password" name="password" type="password" required autoComplete="current-password" />
        <div className="row">
          <Submit>Sign in</Submit>
          <Submit className="">Sign up</Submit>
        </div>
      </Form>
    </div>
  )
}

/** Somebody on a keyboard goes on from the top of a new page, since their button is gone. */
function focusIfActive(page: HTMLElement | null): void {
  if (document.hasFocus()) page?.focus({ preventScroll: true })
}

/** Shows the sign-in form or the app. Nothing of one user's stays for the next: no query, notice or state. */
export function showApp({ auth }: SupabaseClient, welcome: [string, string], app: ReactNode): void {
  const root = createRoot(document.querySelector('main') ?? document.body)
  // Supabase reports a link that is used up or too old in the address.
  const linkError = new URLSearchParams(location.hash.slice(1)).get('error_description')

  let shownUser: string | null | undefined
  auth.onAuthStateChange((_event, session) => {
    const userId = session?.user.id ?? null
    if (userId === shownUser) return
    notify(shownUser === undefined ? (linkError ?? '') : '', 'bad')
    shownUser = userId
    queryClient.removeQueries()
    root.render(
      <QueryClientProvider client={queryClient}>
        <Notice />
        <div key={userId} id="app" className="stack" tabIndex={-1} ref={focusIfActive}>
          {userId ? app : <SignIn auth={auth} welcome={welcome} />}
        </div>
      </QueryClientProvider>,
    )
  })
}
