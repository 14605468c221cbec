import { sleep } from '../src/base/time.ts'
import type { LocalProject } from './project.ts'

interface Stage {
  serviceUrl: string
  business: LocalProject
  client: LocalProject
}

/** Signs up through supabase-js and confirms with the mailed code, as a person would. */
export async function signUp(project: LocalProject, email: string) {
  const app = project.app()
  const { error } = await app.auth.signUp({ email, password: 'local-password' })
  if (error) throw error
  const { data, error: refusal } = await app.auth.verifyOtp({
    email,
    token: project.mailedCode(email),
    type: 'signup',
  })
  if (!data.session) throw refusal
  return { app, id: data.session.user.id, token: data.session.access_token }
}

function check(condition: boolean, expectation: string): void {
  if (!condition) throw new Error(`The story went wrong: expected ${expectation}`)
}

/** Plays the main job once, and prints what the service really answered. */
export async function playStory({ serviceUrl, business, client }: Stage): Promise<void> {
  async function call(token: string, path: string, body?: object) {
    const response = await fetch(`${serviceUrl}/api${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' },
      body: JSON.stringify(body),
    })
    return { status: response.status, body: await response.json() }
  }
  const step = (title: string, result: string) => console.log(`${title}\n   ${result}\n`)

  // The data is kept between runs, so each run has people of its own.
  const address = (name: string) => `${name}.${crypto.randomUUID().slice(0, 6)}@example.com`
  const email = address('ann')

  const owner = await signUp(business, address('owner'))
  const company = await call(owner.token, '/business/companies', { name: 'Harbour Yoga' })
  const customers = `/business/companies/${company.body.id}/customers`
  const added = await call(owner.token, customers, { name: 'Ann Lee', email })
  check(added.status === 201 && added.body.userId === null, 'an unlinked customer')
  step(
    `1. An owner adds Ann Lee <${email}> as an offline customer.`,
    `${added.status} userId: ${added.body.userId}`,
  )

  const ann = await signUp(client, email)
  step(
    '2. Ann signs up in the client project, gives no name, and confirms her address.',
    `Supabase id: ${ann.id}`,
  )

  const me = await call(ann.token, '/client/me')
  const linked = await call(owner.token, `${customers}/${added.body.id}`)
  check(me.body.globalName === 'Ann Lee' && linked.body.userId === ann.id, 'a linked record and a name')
  step(
    '3. Her first GET /api/client/me links the record and already has her name.',
    `${me.status} globalName: "${me.body.globalName}"; the customer's userId: ${linked.body.userId}`,
  )

  await client.admin.auth.admin.deleteUser(ann.id)
  let kept = linked
  // Long enough for the outbox's first retry, on a machine that is busy.
  for (let attempt = 0; attempt < 300 && kept.body.userId; attempt++) {
    await sleep(100)
    kept = await call(owner.token, `${customers}/${added.body.id}`)
  }
  const refused = await call(ann.token, '/client/me')
  check(refused.body.code === 'user_deleted' && kept.body.userId === null, 'a refusal and a kept record')
  step(
    '4. Ann is deleted in Supabase. Her still-valid token is refused, and the business keeps its record.',
    `${refused.status} ${refused.body.code}; the customer's name: "${kept.body.name}", userId: ${kept.body.userId}`,
  )

  const curl = (token: string, path: string) =>
    `curl -s ${serviceUrl}/api${path} -H 'Authorization: Bearer ${token}'`
  console.log(
    [
      'Try it yourself. The tokens last an hour.',
      `# The owner\n${curl(owner.token, '/business/me')}`,
      `# The owner's customers\n${curl(owner.token, customers)}`,
      `# Ann, who is refused\n${curl(ann.token, '/client/me')}\n`,
    ].join('\n\n'),
  )
}
