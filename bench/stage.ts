import { readFileSync } from 'node:fs'
import { cpus } from 'node:os'
import postgres from 'postgres'
import { startPostgres } from '../dev/postgres.ts'
import { spawnService } from '../test/support/cli.ts'
import { startFakeProject } from '../test/support/fake-project.ts'

/** The most memory that a running process has held, in MB. Linux only. */
export function peakMemory(pid: number): number {
  try {
    return Math.round(Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024)
  } catch {
    return Number.NaN
  }
}

export async function expectStatus<T extends { status: number; body: unknown }>(
  status: number,
  call: Promise<T>,
): Promise<T> {
  const reply = await call
  if (reply.status !== status) throw new Error(`Expected ${status}: ${JSON.stringify(reply.body)}`)
  return reply
}

/** Real Postgres with fsync on, fake Supabase projects, and the built service. All on loopback, and all gone afterwards. */
export async function createStage(settings: string[] = []) {
  const server = await startPostgres({ settings })
  const [business, client] = [await startFakeProject('business'), await startFakeProject('client')]
  const stops: (() => unknown)[] = [server.stop, business.close, client.close]

  const sql = postgres(server.url(), { max: 1 })
  const [{ server_version }] = await sql`show server_version`.finally(() => sql.end())
  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}, Postgres ${server_version}\n`,
  )

  return {
    business,
    client,
    async database(name: string) {
      const DATABASE_URL = await server.database(name)
      const sql = postgres(DATABASE_URL, { max: 2, onnotice: () => {} })
      stops.push(() => sql.end())
      return { sql, env: { ...business.env, ...client.env, DATABASE_URL, HOST: '127.0.0.1', PORT: '0' } }
    },
    async start(env: object, script = 'bin/auth-sync.js') {
      const service = await spawnService(env, script)
      const stop = () => service.child.kill() && service.exited
      stops.push(stop)
      const signal = (name) => service.child.kill(name)
      return { url: service.url, stop, signal, peakMemory: () => peakMemory(service.child.pid) }
    },
    async [Symbol.asyncDispose]() {
      for (const stop of stops.toReversed()) await stop()
    },
  }
}
