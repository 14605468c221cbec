import { button, type Child, h, showPage } from '../ui/parts.ts'
import { showApp } from '../ui/session.ts'
import { deletionSection, sessionSection } from './account.ts'
import { api, supabase } from './api.ts'
import { companySection } from './companies.ts'
import { profileHeader, profileSection } from './profile.ts'

const reload = async () => showPage(await home())

async function home(): Promise<Child> {
  // The first request makes the user's row, and links the records that wait at their email.
  const me = await (await api.me.$get()).json()
  return [
    profileHeader(me),
    h(
      'div',
      'row centred',
      button('Refresh', reload, 'small'),
      button('Sign out', () => supabase.auth.signOut({ scope: 'local' }), 'small'),
    ),
    companySection(reload),
    h('div', {}, profileSection(me, reload), sessionSection(), deletionSection()),
  ]
}

showApp(supabase, ['Your classes, in one app', 'The studios that know you appear by themselves.'], home)
