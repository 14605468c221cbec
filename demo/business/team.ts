import type { Company } from 'supabase-auth-sync/client'
import { live } from '../ui/live.ts'
import { avatar, badge, button, type Child, folded, form, h, input, line, list, submit } from '../ui/parts.ts'
import { api } from './api.ts'

export function teamSection(company: Company): Node {
  const param = { companyId: company.id }
  const { members, invitations } = api.companies[':companyId']
  const sent = h('div', { role: 'status' })

  const rows = live(
    async () => (await members.$get({ param })).json(),
    ({ items }) =>
      list(
        items.map(({ user, role }) =>
          line(
            avatar(user.globalName, user.avatarUrl),
            user.globalName ?? 'No name',
            user.email,
            badge(role),
          ),
        ),
        'No members.',
      ),
  )

  // The service sends no mail. It gives the token once, and the app delivers it.
  async function invite({ email = '' }) {
    const { token } = await (await invitations.$post({ param, json: { email, role: 'member' } })).json()
    const link = h('a', { href: `?invitation=${token}` }, 'this link')
    sent.replaceChildren(
      h('p', 'notice good', 'Send ', link, ` to ${email}. It works once, for that address.`),
    )
  }

  return folded(
    'Invite a colleague',
    rows,
    form(
      'Invite a colleague',
      invite,
      h(
        'div',
        'fields',
        input("Colleague's email", 'email', { type: 'email', required: true }),
        submit('Invite'),
      ),
    ),
    sent,
  )
}

/** For somebody who has come by an invitation's link. */
export function invitationBanner(onJoined: (companyId: string) => Promise<void>): Child {
  const token = new URLSearchParams(location.search).get('invitation')
  if (!token) return null

  async function accept(token: string) {
    const member = await (await api.invitations.accept.$post({ json: { token } })).json()
    history.replaceState(null, '', location.pathname)
    await onJoined(member.companyId)
  }
  return h(
    'div',
    'notice stack',
    h(
      'p',
      {},
      'You have been invited to a company. Accept while signed in with the address that was invited.',
    ),
    button('Accept the invitation', () => accept(token), 'primary'),
  )
}
