import { decodeJwt } from 'jose'
import { FOR_LONG } from '../dates.ts'
import { address } from '../world.ts'

const LONG_AGO = '2020-01-01T00:00:00.000Z'

/**
 * Plays people's lives in the fake client project. Each change takes effect in Auth at once, and leaves its
 * webhooks in `outbox` for the simulation to deliver when it likes.
 */
export function createAuth(w, random) {
  const project = w.client
  const outbox = []
  const iso = () => new Date(w.now()).toISOString()
  const phone = () => `49151${1_000_000 + random.below(9_000_000)}`

  /** A name ends with the number of accounts that had the id before. */
  const nameFor = ({ deletions }) => `Name ${random.below(100)} of ${deletions}`

  /** `onAcknowledged` notes what the service has promised by taking the webhook. */
  function report(person, method, onAcknowledged = () => {}) {
    w.advance(1)
    const [row, at] = [structuredClone(Object.assign(person.user, { updated_at: iso() })), w.now()]
    if (row.email_confirmed_at) person.provenEmails.set(row.email, row.created_at)
    outbox.push({ person, send: (hooks) => hooks[method](row, at), onAcknowledged })
  }

  function update(person, fields, onAcknowledged) {
    Object.assign(person.user, fields)
    report(person, 'updated', onAcknowledged)
  }

  function signUp(person) {
    const kind = random.pick([
      { email: address() },
      { email: address(), email_confirmed_at: undefined },
      { email: '', email_confirmed_at: undefined, phone: phone(), phone_confirmed_at: iso() },
    ])
    const user_metadata = { email_verified: true, ...(random.chance(0.5) && { name: nameFor(person) }) }
    person.user = project.addUser({ id: person.id, user_metadata, ...kind })
    person.sessions = []
    person.ban = undefined
    report(person, 'inserted')
  }

  function endSessions(person) {
    const { sessions } = person
    const deletion = ++person.deletions
    for (const { id } of sessions) project.signedOut.add(id)
    return () => {
      person.reported.add(deletion)
      for (const session of sessions) session.mustBeRefused = 'its account was deleted'
    }
  }

  function remove(person) {
    report(person, 'deleted', endSessions(person))
    project.users.delete(person.id)
    person.user = undefined
  }

  async function signIn(person) {
    const { user, sessions } = person
    const token = await project.token(user, { session_id: crypto.randomUUID() })
    const session = { id: decodeJwt(token).session_id, person, tokens: [token] }
    sessions.push(session)
    person.allSessions.push(session)
  }

  const liveSession = (person) => random.pick(person.sessions.filter(({ isOver }) => !isOver))

  const changes = {
    signIn,
    async refresh(person) {
      const session = liveSession(person)
      session?.tokens.push(await project.refresh(person.user, session.tokens[0]))
    },
    signOut(person) {
      const session = liveSession(person)
      if (!session) return
      session.isOver = true
      project.signedOut.add(session.id)
      outbox.push({
        person,
        send: (hooks) => hooks.signedOut(session.tokens[0]),
        onAcknowledged: () => Object.assign(session, { mustBeRefused: 'it was signed out' }),
      })
    },
    email(person) {
      const { email, email_confirmed_at } = person.user
      if (email_confirmed_at) return update(person, { email: address() })
      if (!email) {
        // Two updates in one transaction.
        update(person, { email: address() })
        return update(person, { email_confirmed_at: iso() })
      }
      // The sessions so far may be a stranger's. Whether they end depends on which webhooks are lost.
      w.advance(5000)
      for (const session of person.sessions) session.isOver = true
      return update(person, { email_confirmed_at: iso() })
    },
    phone: (person) =>
      update(person, person.user.phone ? { phone: '', phone_confirmed_at: undefined } : { phone: phone() }),
    name: (person) =>
      update(person, {
        user_metadata: { name: nameFor(person), locale: random.pick([undefined, 'de', 'fr']) },
      }),
    providers: (person) =>
      update(person, {
        app_metadata: { ...person.user.app_metadata, providers: ['email', `oauth${random.below(100)}`] },
      }),
    plan: (person) =>
      update(person, {
        app_metadata: { ...person.user.app_metadata, plan: random.pick([undefined, 'free', 'pro']) },
      }),
    ban(person) {
      const ban = {}
      person.ban = ban
      update(person, { banned_until: FOR_LONG }, () => Object.assign(ban, { isAcknowledged: true }))
    },
    // The name's webhook shows no ban, and is only a moment older.
    renameAndBan: (person) => [changes.name(person), changes.ban(person)],
    unban(person) {
      person.ban = undefined
      update(person, { banned_until: random.pick([undefined, undefined, LONG_AGO]) })
    },
    remove,
    async recreate(person) {
      await signIn(person)
      remove(person)
      signUp(person)
    },
    /** A staging copy of the project deletes the user. Nothing changes in Auth. */
    deleteInCopy(person) {
      const [row, at] = [{ ...person.user }, w.now()]
      outbox.push({ person, send: (hooks) => hooks.deleted(row, at), onAcknowledged() {} })
    },
  }

  const choices = [
    ...Object.keys(changes),
    'signIn',
    'renameAndBan',
    'renameAndBan',
    'unban',
    'unban',
    'recreate',
  ]

  const people = []
  async function newcomer() {
    const person = {
      id: crypto.randomUUID(),
      deletions: 0,
      reported: new Set(),
      provenEmails: new Map(),
      allSessions: [],
    }
    signUp(person)
    await signIn(person)
    people.push(person)
    if (!person.user.email) {
      w.advance(5000)
      changes.email(person)
    }
    return person
  }

  /** The newest three people are active. The others are only checked. */
  const anybody = () => random.pick(people.slice(-3))

  return {
    people,
    outbox,
    anybody,
    /** Makes one change in Auth, and says whose and which. */
    async change() {
      w.advance(random.pick([0, 0, 300, 2500]))
      if (people.length === 0 || random.chance(0.15)) return { person: await newcomer(), name: 'newcomer' }
      const person = anybody()
      const name = person.user ? random.pick(choices) : 'signUp'
      await (changes[name] ?? signUp)(person)
      return { person, name }
    },
  }
}
