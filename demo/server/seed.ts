import { businessApi, clientApi } from '../../src/client.ts'
import { owner, password } from '../tour/people.ts'
import type { Stage } from './start.ts'

/** The owner whom the tour signs in as, with a company and some customers, unless they are there already. */
export async function seedDemo({ serviceUrl, business, client }: Stage): Promise<void> {
  const { error } = await business.admin.auth.admin.createUser({
    email: owner,
    password,
    email_confirm: true,
    user_metadata: { name: 'Maya Singh' },
  })
  if (error?.code === 'email_exists') return
  if (error) throw error

  const panel = business.app()
  await panel.auth.signInWithPassword({ email: owner, password })
  const { companies } = businessApi(serviceUrl, panel)
  const company = await (await companies.$post({ json: { name: 'Riverside Pilates' } })).json()
  const bruno = { name: 'Bruno Lindqvist', email: 'bruno.lindqvist@example.com' }
  for (const json of [bruno, { name: 'Tess Moran', phone: '+44 20 7946 0321' }])
    await companies[':companyId'].customers.$post({ param: { companyId: company.id }, json })

  // Bruno is a sample user, whose next request links his record.
  const app = client.app()
  const { data } = await app.auth.signInWithPassword({ email: bruno.email, password })
  if (data.session) await clientApi(serviceUrl, app).me.$get()
}
