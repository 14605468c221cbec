import { afterAll, afterEach, beforeAll, onTestFinished } from 'vitest'
import { runChores } from '../../src/core/schedule.ts'
import { migrate } from '../../src/platform/node/migrate.ts'
import { serve } from '../../src/platform/node/serve.ts'
import { checkedRequest } from './contract.ts'
import { createMigratedDatabase, openDatabase } from './database.ts'
import { asRow, startFakeProject } from './fake-project.ts'
import { callerAt, webhooksOf } from './http.ts'

export const ADMIN_API_KEY = 'an-admin-key-of-more-than-32-characters'

/** A migrated database, three fake projects, and a clock that only tests move ahead. */
export async function createWorld(settings = {}, launch = launchOnNode, makeDatabase = undefined) {
  let ahead = 0
  const now = () => Date.now() + ahead
  const [business, client, superadmin] = await Promise.all(
    ['business', 'client', 'superadmin'].map((name) => startFakeProject(name, now)),
  )
  const projects = { business, client, superadmin }
  const DATABASE_URL = await (makeDatabase ? makeDatabase() : createMigratedDatabase())
  if (makeDatabase) await migrate(DATABASE_URL)
  const sql = openDatabase(DATABASE_URL)
  const env = {
    ...business.env,
    ...client.env,
    ...superadmin.env,
    DATABASE_URL,
    ADMIN_API_KEY,
    HOST: '127.0.0.1',
    PORT: '0',
    RECONCILE_INTERVAL_MINUTES: '0',
    ...settings,
  }

  async function start(overrides = {}) {
    const logs = []
    const service = await launch({ ...env, ...overrides }, { now, writeLog: (line) => logs.push(line) })
    const send = checkedRequest
    const as = (scope, token) => callerAt(`${service.url}/api/${scope}`, token, send)
    const hooks = {
      business: webhooksOf(business, service.url, now, send),
      client: webhooksOf(client, service.url, now, send),
    }
    return {
      ...service,
      logs,
      as,
      root: callerAt(service.url, undefined, send),
      admin: as('admin', ADMIN_API_KEY),
      hooks,
      /** Changes a user in Auth, and then sends the webhook. */
      change: ({ scope, user }, fields, at = now()) =>
        hooks[scope].updated(Object.assign(user, fields, { updated_at: new Date(at).toISOString() }), at),
      /** Deletes a user in Auth, and then sends the webhook. */
      remove({ scope, user }) {
        projects[scope].users.delete(user.id)
        return hooks[scope].deleted(user)
      },
      /** Sends the dashboard's webhook for a deletion, which has the whole row and no date. */
      reportByDashboard({ scope, user }) {
        const body = { type: 'DELETE', schema: 'auth', table: 'users', record: null, old_record: asRow(user) }
        return this.root.post(`/webhooks/${scope}`, body, {
          Authorization: `Bearer ${projects[scope].webhookBearer}`,
        })
      },
      /** One minute's chores. */
      chores: () => (service.cron ? service.cron() : runChores(service.services)),
      /** A new user of a project, with a token. They have made no request yet. */
      async signUp(scope, fields) {
        const user = projects[scope].addUser(fields)
        return { user, scope, id: user.id, ...as(scope, await projects[scope].token(user)) }
      },
    }
  }

  const first = await start()
  return {
    ...projects,
    ...first,
    env,
    sql,
    now,
    startNextSecond() {
      this.advance(1000 - (this.now() % 1000))
    },
    advance(millis) {
      ahead += millis
    },
    /** One more instance on the same database, for the length of the test. */
    async another(overrides) {
      const instance = await start(overrides)
      onTestFinished(instance.close)
      return instance
    },
    /** One more fake project, for the length of the test. It takes the same webhook secrets as the one of its name. */
    async otherProject(name, clock = now) {
      const project = await startFakeProject(name, clock)
      onTestFinished(project.close)
      const prefix = `${name.toUpperCase()}_SUPABASE`
      project.env = { [`${prefix}_URL`]: project.url, [`${prefix}_SECRET_KEY`]: project.secretKey }
      return project
    },
    async company(name = 'Harbour Yoga') {
      const owner = await first.signUp('business')
      const { id } = (await owner.post('/companies', { name })).body
      const path = `/companies/${id}`
      return {
        id,
        owner,
        path,
        /** A new business user who joins in `role`, by invitation. */
        async hire(role) {
          const person = await first.signUp('business')
          const { token } = (await owner.post(`${path}/invitations`, { email: person.user.email, role })).body
          const member = (await person.post('/invitations/accept', { token })).body
          return { ...person, seat: `${path}/members/${member.id}` }
        },
        import: (file, query = '') => owner.post(`${path}/customers/import${query}`, file),
        /** Every customer as [name, email, phone], oldest first. */
        people: async () => [
          ...(await sql`select name, email, phone from companies.company_customer where company_id = ${id} order by created_at`.values()),
        ],
        add: async (customer) => (await owner.post(`${path}/customers`, customer)).body,
        linkOf: async (customer) => (await owner.get(`${path}/customers/${customer.id}`)).body.userId,
      }
    },
    /** Changes the database for the length of the test. Gives a function that undoes it earlier. */
    async alter(change, undo) {
      await sql.unsafe(change).simple()
      let undone = null
      const undoOnce = () => (undone ??= sql.unsafe(undo).simple().execute())
      onTestFinished(undoOnce)
      return undoOnce
    },
    /** What the status warns of, as one text. */
    findings: async () =>
      (await first.admin.get('/status')).body.findings
        .filter(({ level }) => level !== 'ok')
        .map(({ says, mend }) => `${says} → ${mend}`)
        .join('\n'),
    row: async (id) => (await sql`select * from users.users where id = ${id}`)[0],
    eventsOf: async (id) =>
      (await sql`select type from auth_sync.event where user_id = ${id} order by id`).map((e) => e.type),
    async close() {
      await first.close()
      await Promise.all([sql.end(), ...Object.values(projects).map((project) => project.close())])
    },
  }
}

function launchOnNode(env, platform) {
  return serve(env, { migrate: false, platform })
}

/** Launches an instance whose clock is `CLOCK_AHEAD` milliseconds ahead of the projects'. */
export function launchWithClock({ CLOCK_AHEAD = 0, ...env }, platform) {
  return launchOnNode(env, { ...platform, now: () => platform.now() + CLOCK_AHEAD })
}

/** A world for the tests of one file. */
export function useWorld(settings, launch, makeDatabase) {
  const world = {}
  beforeAll(async () => {
    Object.assign(world, await createWorld(settings, launch, makeDatabase))
  })
  afterEach(() => {
    for (const project of [world.business, world.client, world.superadmin]) project.fault = undefined
  })
  afterAll(() => world.close())
  return world
}

/** A world for one test. */
export async function ownWorld(settings) {
  const world = await createWorld(settings)
  onTestFinished(world.close)
  return world
}

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)))
export const address = (name = 'ann') => `${name}.${crypto.randomUUID().slice(0, 8)}@example.com`
