import { freePort } from '../../dev/listen.ts'
import { startPostgres } from '../../dev/postgres.ts'
import { sleep } from '../../src/base/time.ts'
import { printed, spawnService } from '../support/cli.ts'
import { openDatabase } from '../support/database.ts'
import { createKey, startFakeProject } from '../support/fake-project.ts'
import { ADMIN_API_KEY } from '../support/world.ts'

/** Two service processes, a Postgres of their own with fsync on, and the ways to hurt them. */
export async function startCluster() {
  const postgres = await startPostgres()
  const [business, client] = [await startFakeProject('business'), await startFakeProject('client')]
  const other = await startFakeProject('client')
  other.addUser({ email: 'stranger@example.org' })
  // No reconcile, which would mend what a fault had broken before the checks saw it.
  const env = {
    ...business.env,
    ...client.env,
    DATABASE_URL: postgres.url(),
    HOST: '127.0.0.1',
    ADMIN_API_KEY,
    RECONCILE_INTERVAL_MINUTES: '0',
  }
  const ports = [await freePort(), await freePort()]
  const start = (n, wrong) => spawnService({ ...env, ...wrong, PORT: String(ports[n]) })
  const instances = await Promise.all([0, 1].map((n) => start(n)))
  const everStarted = [...instances]
  const sql = openDatabase(postgres.url())

  async function failAuth(fault, millis) {
    client.fault = () => fault
    await sleep(millis)
    client.fault = undefined
  }

  async function kill(n, wrong) {
    instances[n].child.kill('SIGKILL')
    await instances[n].exited
    instances[n] = await start(n, wrong)
    everStarted.push(instances[n])
  }

  return {
    business,
    client,
    sql,
    urls: instances.map((instance) => instance.url),
    output: () => everStarted.map((instance) => instance.output).join(''),
    faults: {
      'kill the first instance': () => kill(0),
      'kill the second instance': () => kill(1),
      async 'freeze an instance'() {
        instances[0].child.kill('SIGSTOP')
        await sleep(2000)
        instances[0].child.kill('SIGCONT')
      },
      async 'restart an instance with the wrong project'() {
        await sql`delete from auth_sync.reconcile_run`
        const { CLIENT_SUPABASE_URL, CLIENT_SUPABASE_SECRET_KEY } = other.env
        await kill(1, { CLIENT_SUPABASE_URL, CLIENT_SUPABASE_SECRET_KEY, RECONCILE_INTERVAL_MINUTES: '60' })
        await printed(instances[1], /"reconciled","group":"unscoped"/)
        await sleep(1000)
        await kill(1)
      },
      async 'crash Postgres'() {
        await postgres.crash()
        await sleep(1000)
        await postgres.start()
      },
      'Auth hangs': () => failAuth('hang', 3500),
      'Auth gives 429': () => failAuth(429, 1000),
      'Auth gives 500 to a cold instance': () => Promise.all([failAuth(500, 3000), kill(0)]),
      /** As in Supabase: the standby key starts to sign, and the old one stays trusted. */
      async 'Auth rotates its keys'() {
        client.keys.unshift(await createKey())
        // A second rotation within the refetch cooldown could not be followed, and Supabase allows none.
        await sleep(500)
      },
    },
    async stop() {
      for (const { child } of instances) child.kill('SIGKILL')
      await Promise.all([sql.end({ timeout: 0 }), business.close(), client.close(), other.close()])
      await postgres.stop()
    },
  }
}
