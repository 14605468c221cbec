import { expect } from 'vitest'
import { spawnService } from '../support/cli.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { startFakeProject } from '../support/fake-project.ts'
import { callerAt, webhooksOf } from '../support/http.ts'

const ADMIN_API_KEY = 'an-admin-key-of-more-than-32-characters'

export const eventually = (read) => expect.poll(read, { timeout: 15_000 })

/** Two fake projects and a database. Unlike a world's, the database is empty until some release migrates it. */
export async function createDeployment(settings = {}) {
  const [business, client] = await Promise.all(['business', 'client'].map((name) => startFakeProject(name)))
  const DATABASE_URL = await createDatabase()
  const sql = openDatabase(DATABASE_URL)
  const env = {
    ...business.env,
    ...client.env,
    DATABASE_URL,
    ADMIN_API_KEY,
    HOST: '127.0.0.1',
    PORT: '0',
    RECONCILE_INTERVAL_MINUTES: '0',
    ...settings,
  }
  const instances = []

  return {
    business,
    client,
    env,
    sql,
    /** Starts a release's `serve`, which migrates first. */
    async serve(release) {
      const { url, child, exited } = await spawnService(env, release.cli)
      const instance = {
        url,
        as: ({ scope, token }) => callerAt(`${url}/api/${scope}`, token),
        outcomeFor: async (person) => (await instance.as(person).get('/me')).outcome,
        admin: callerAt(`${url}/api/admin`, ADMIN_API_KEY),
        hooks: webhooksOf(client, url),
        stop() {
          child.kill()
          return exited
        },
      }
      instances.push(instance)
      return instance
    },
    /** A new user of a project, with a token. They have made no request yet. */
    async signUp(scope, fields) {
      const project = { business, client }[scope]
      const user = project.addUser(fields)
      return { scope, user, id: user.id, token: await project.token(user) }
    },
    row: async (id) => (await sql`select * from users.users where id = ${id}`)[0],
    async close() {
      await Promise.all(instances.map((instance) => instance.stop()))
      await Promise.all([sql.end(), business.close(), client.close()])
    },
  }
}

/** Changes a user in the fake Auth. It must come before the webhook, which the service may check with Auth. */
export const changeInAuth = ({ user }, fields) =>
  Object.assign(user, fields, { updated_at: new Date().toISOString() })

/** The body of a reply that must be a success. */
export async function ok(request) {
  const { status, body } = await request
  expect(status, JSON.stringify(body)).toBeLessThan(300)
  return body
}
