import type { Company } from 'supabase-auth-sync/client'
import { avatar, button, type Child, form, h, input, showPage, submit } from '../ui/parts.ts'
import { showApp } from '../ui/session.ts'
import { api, supabase } from './api.ts'
import { customerSection } from './customers.ts'
import { importSection } from './import.ts'
import { invitationBanner, teamSection } from './team.ts'

const open = async (companyId: string) => showPage(await panel(companyId))

const newCompanyForm = () =>
  form(
    'Create a company',
    async ({ name = '' }) => {
      const company = await (await api.companies.$post({ json: { name } })).json()
      await open(company.id)
    },
    input('Company name', 'name', { required: true }),
    submit('Create a company'),
  )

function companySections(company: Company): Child {
  const customers = customerSection(company)
  return [customers.section, h('div', {}, importSection(company, customers.refresh), teamSection(company))]
}

async function panel(companyId?: string): Promise<Child> {
  const me = await (await api.me.$get()).json()
  const { items: companies } = await (await api.companies.$get()).json()
  const company = companies.find(({ id }) => id === companyId) ?? companies[0]
  const others = companies.filter((other) => other !== company)

  return [
    h(
      'div',
      'line top',
      avatar(company?.name ?? null),
      h(
        'div',
        'grow',
        h('h1', {}, company?.name ?? 'No company yet'),
        h('small', {}, me.globalName ?? me.email, company && ` · ${company.role}`),
      ),
      button('Sign out', () => supabase.auth.signOut({ scope: 'local' }), 'small'),
    ),
    others.length > 0 &&
      h(
        'div',
        'row',
        others.map(({ id, name }) => button(`Switch to ${name}`, () => open(id), 'small')),
      ),
    invitationBanner(open),
    company ? companySections(company) : newCompanyForm(),
  ]
}

showApp(supabase, ['Run your studio', 'Keep every customer in one list, with or without an account.'], panel)
