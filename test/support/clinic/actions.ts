import { sql } from 'drizzle-orm'
import { sleep } from '../../../src/base/time.ts'

// Each function makes its choices at once, so that the seed fixes them, and gives the work to start later.

const recordsOf = ({ records }, person) => records.filter((record) => record.person === person)

function spell({ random }, { name }) {
  const [given, last] = name.split(' ')
  return random.pick([name, name, name.toUpperCase(), `${last}, ${given}`, given])
}

/** Calls a staff route on either instance. */
function staffOf({ random, instances, gym, fault }) {
  const staff = random.pick(instances).as('business', gym.owner.token)
  return async (method, path, body) => {
    const reply = await staff[method](`${gym.path}/customers${path}`, body)
    if (reply.status >= 500) fault('a route failed', `${method} ${path}: ${reply.outcome}`)
    return reply
  }
}

/** As an app's checkout does. `identify` gives the argument of `ensure`. */
function book(clinic, person, identify) {
  const { random, db, gym, truth, fault } = clinic
  const [auth, pause] = [random.pick(clinic.libraries), random.below(30)]
  return async () => {
    const id = crypto.randomUUID()
    const checkOut = async (tx) => {
      const { customer, created } = await auth.customers.ensure(
        { companyId: gym.id, ...(await identify(auth)) },
        { tx },
      )
      if (created) truth.set(customer.id, person)
      await sleep(pause)
      await tx.execute(sql`insert into booking values (${id}, ${customer.id})`)
    }
    try {
      await db.transaction(checkOut)
      clinic.bookings.set(id, person)
    } catch (error) {
      // An app runs its transaction again after a deadlock.
      if (!(error.status < 500) && error.cause?.code !== '40P01')
        fault('a checkout failed', `${person.key}: ${error.cause?.code ?? error.message}`)
    }
  }
}

const asUser = (account) => async (auth) => ({ user: (await auth.authenticate(account.token)).user })

export const actions = {
  guestBooks(clinic, person) {
    const email = clinic.random.pick([person.email, person.email, person.workEmail]) ?? person.madeUpEmail
    const guest = { email, name: spell(clinic, person) }
    return email && book(clinic, person, () => guest)
  },

  clientBooks(clinic) {
    const [person, account] = clinic.random.pick([...clinic.accounts])
    return book(clinic, person, asUser(account))
  },

  clientOpensApp({ random, accounts, instances }) {
    const [[, { token }], instance] = [random.pick([...accounts]), random.pick(instances)]
    return () => instance.as('client', token).get('/me')
  },

  staffAdd(clinic, person) {
    const [staff, { random }] = [staffOf(clinic), clinic]
    const fields = {
      name: person.name,
      email: random.pick([person.email, person.workEmail, undefined]),
      phone: person.phone,
    }
    return async () => clinic.truth.set((await staff('post', '', fields)).body.id, person)
  },

  staffMistype(clinic, person) {
    const [staff, other] = [staffOf(clinic), clinic.random.pick(clinic.people.relatives)]
    if (!other.hasAccount || other.email === person.email || person.key.startsWith('Ana ')) return undefined
    return async () =>
      clinic.truth.set((await staff('post', '', { name: person.name, email: other.email })).body.id, person)
  },

  staffCorrect(clinic) {
    const staff = staffOf(clinic)
    const wrong = clinic.records.find(
      ({ email, person }) =>
        email && ![person.email, person.workEmail, person.madeUpEmail, person.claimedEmail].includes(email),
    )
    return wrong && (() => staff('patch', `/${wrong.id}`, { email: wrong.person.email ?? null }))
  },

  staffNoteAllergy(clinic) {
    const record = clinic.random.pick(clinic.records.filter(({ allergy }) => !allergy))
    const allergy = crypto.randomUUID()
    if (!record) return undefined
    return async () => {
      const { count } = await clinic.w
        .sql`update companies.company_customer set allergy = ${allergy} where id = ${record.id} and allergy is null`
      if (count > 0) clinic.allergies.set(allergy, record.person)
    }
  },

  staffImport(clinic) {
    const [staff, { random, people }] = [staffOf(clinic), clinic]
    const listed = new Set([1, 2].map(() => random.pick(people.customers)))
    const rows = [...listed].map((person) => [
      person.name,
      random.chance(0.8) ? person.email : '',
      person.phone,
    ])
    return () => staff('post', '/import', ['name,email,phone', ...rows].join('\n'))
  },

  staffImportOldExport(clinic) {
    const [staff, file] = [staffOf(clinic), clinic.exported]
    return async () => {
      clinic.exported = file ? undefined : (await staff('get', '/export')).body
      if (!file) return
      const { created } = (await staff('post', '/import?dryRun=true', file)).body
      if (created > [...clinic.deleted].filter((id) => file.includes(id)).length)
        clinic.fault('an export brings a merged record back', `${created} records`)
    }
  },

  staffMerge(clinic, person) {
    const [staff, records] = [staffOf(clinic), recordsOf(clinic, person)]
    const [keep, drop] = [clinic.random.pick(records), clinic.random.pick(records)]
    if (keep === drop) return undefined
    return async () => {
      if ((await staff('post', `/${drop.id}/merge`, { into: keep.id })).body.code !== 'merge_conflict') return
      clinic.mayLose.add(person)
      await staff('post', `/${drop.id}/merge`, { into: keep.id, choose: { allergy: 'keep' } })
    }
  },

  staffBan(clinic, person) {
    const [staff, record] = [
      staffOf(clinic),
      recordsOf(clinic, person).find(({ email }) => email && email === person.workEmail),
    ]
    if (!record) return undefined
    return async () => {
      const { status } = await staff('patch', `/${record.id}`, { status: 'banned' })
      if (status === 200) clinic.newBans.set(record.email, person)
    }
  },

  staffUnlink(clinic, person) {
    const [staff, record] = [staffOf(clinic), recordsOf(clinic, person).find(({ user_id }) => user_id)]
    return record && (() => staff('delete', `/${record.id}/link`))
  },

  staffDelete(clinic, person) {
    const [staff, record] = [staffOf(clinic), clinic.random.pick(recordsOf(clinic, person))]
    if (!record) return undefined
    clinic.mayLose.add(person)
    clinic.bans.delete(person.workEmail)
    // Whatever was merged into it goes too.
    for (const [id, owner] of clinic.truth) if (owner === person) clinic.deleted.add(id)
    return () => staff('delete', `/${record.id}`)
  },

  accountIsDeleted(clinic) {
    const [[person, account], instance] = [
      clinic.random.pick([...clinic.accounts]),
      clinic.random.pick(clinic.instances),
    ]
    if (!clinic.w.client.users.has(account.id)) return undefined
    clinic.leaving.add(person)
    return () => instance.remove(account)
  },
}
