import postgres from 'postgres'
import { sleep } from '../src/base/time.ts'
import type { LocalProject } from './project.ts'

export const operator = { email: 'operator@example.com', password: 'local-password' }

const firstNames = [
  'Amara',
  'Bruno',
  'Chloé',
  'Dmitri',
  'Elif',
  'Farid',
  'Greta',
  'Hiro',
  'Inés',
  'Jonas',
  'Keiko',
  'Luca',
  'Mira',
]
const lastNames = [
  'Okafor',
  'Lindqvist',
  'Moreau',
  'Tanaka',
  'Yılmaz',
  'Novak',
  'Haddad',
  'Costa',
  'Brandt',
  'Rossi',
  'Ward',
]
const COUNT = 120

interface Stage {
  serviceUrl: string
  databaseUrl: string
  business: LocalProject
  client: LocalProject
}

/** Gives false if the operator is there already, which means that this is not the first run. */
export async function addOperator(superadmin: LocalProject): Promise<boolean> {
  const { error } = await superadmin.admin.auth.admin.createUser({
    ...operator,
    email_confirm: true,
    app_metadata: { permissions: ['users:manage'] },
  })
  if (error && error.code !== 'email_exists') throw error
  return !error
}

/** Made-up users whose history is spread over a month, and records that wait. */
export async function addSamples({ serviceUrl, databaseUrl, business, client }: Stage): Promise<void> {
  const people = Array.from({ length: COUNT }, (_, n) => {
    const name = `${firstNames[n % firstNames.length]} ${lastNames[n % lastNames.length]}`
    const email = `${name
      .normalize('NFD')
      .replace('ı', 'i')
      .replace(' ', '.')
      .replace(/[^\w.]/g, '')
      .toLowerCase()}@example.com`
    return { n, name, email, project: n % 6 === 0 ? business : client }
  })

  const sql = postgres(databaseUrl, { max: 1 })
  const [company] =
    await sql`insert into companies.company (name) values ('Linden Climbing Hall') returning id`
  // These wait: Nora has not confirmed her address, Omar has no account, and Pia's record has only a phone.
  await sql`insert into companies.company_customer (company_id, name, email, phone) values
    (${company?.id}, 'Nora Quinn', 'nora.quinn@example.com', null),
    (${company?.id}, 'Omar Said', 'omar.said@example.com', null),
    (${company?.id}, 'Pia Berg', null, '+44 20 7946 0958')`
  await client.app().auth.signUp({ email: 'nora.quinn@example.com', password: operator.password })

  for (const { n, name, email, project } of people) {
    const credentials = { email, password: operator.password }
    const { data } = await project.admin.auth.admin.createUser({
      ...credentials,
      email_confirm: true,
      user_metadata: { name },
    })
    if (!data.user) continue

    if (project === client && n % 3 === 1) {
      await sql`insert into companies.company_customer (company_id, name, email) values (${company?.id}, ${name}, ${email})`
      const { session } = (await client.app().auth.signInWithPassword(credentials)).data
      await fetch(`${serviceUrl}/api/client/me`, {
        headers: { Authorization: `Bearer ${session?.access_token}` },
      })
    }
    if (n % 17 === 5) await project.admin.auth.admin.updateUserById(data.user.id, { ban_duration: '720h' })
  }

  // Deleted only once their sign-ups have arrived, so that there is a row to erase.
  const arrive = async (type: string, count: number) => {
    for (
      let wait = 0;
      wait < 100 && (await sql`select from auth_sync.event where type = ${type}`).length < count;
      wait++
    )
      await sleep(50)
  }
  await arrive('user.created', COUNT + 1)
  const staff = people.filter(({ project }) => project === business).map(({ email }) => email)
  await sql`insert into companies.company_member (company_id, user_id, role)
    select ${company?.id}, id, case when email = ${staff[0] ?? null} then 'owner' else 'member' end
    from users.users where email = any(${staff.slice(0, 3)})`
  const leavers = people
    .filter(({ n, project }) => project === client && n % 10 === 3)
    .map(({ email }) => email)
  await client.sql`delete from auth.users where email = any(${leavers})`
  await arrive('user.deleted', leavers.length)

  const age = (id: string) => sql`interval '29 days' * (abs(hashtext(${sql(id)}::text)) / 2147483648.0) ^ 1.3`
  await sql`update auth_sync.event set created_at = created_at - ${age('user_id')} where user_id is not null`
  await sql`update users.users set created_at = created_at - ${age('id')}`
  await sql.end()
}
