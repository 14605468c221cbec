import { ApiError, type OwnCustomer } from 'supabase-auth-sync/client'
import { live } from '../ui/live.ts'
import { avatar, badge, form, h, input, line, list, section, submit } from '../ui/parts.ts'
import { api } from './api.ts'

const companyLine = ({ companyName, name }: OwnCustomer) =>
  line(avatar(companyName), companyName, name && `Knows you as ${name}`, badge('Linked', 'good'))

export function companySection(onLinked: () => Promise<void>): Node {
  async function claim({ code = '' }) {
    try {
      await api.me.customers.claim.$post({ json: { code } })
    } catch (error) {
      const isUnknown = error instanceof ApiError && error.code === 'not_found'
      throw isUnknown ? new Error('This code is wrong, used or too old.') : error
    }
    await onLinked()
  }

  return section(
    'Your companies',
    live(
      async () => (await api.me.customers.$get()).json(),
      ({ items }) => list(items.map(companyLine), 'No company has you on its list yet.'),
    ),
    form(
      'Enter a code',
      claim,
      h(
        'div',
        'fields',
        input('Claim code', 'code', { required: true, autocomplete: 'off' }),
        submit('Link'),
      ),
    ),
  )
}
