import assert from 'node:assert/strict'
import { run } from '../test/support/cli.ts'
import { createStage, peakMemory } from './stage.ts'

// The command's time, memory and WAL for a first backfill, and for a run that finds nothing to do.

await using stage = await createStage()

for (const count of [10_000, 100_000]) {
  const { env, sql } = await stage.database(`users_${count}`)
  await run('bin/auth-sync.js', ['migrate'], env).exited
  while (stage.client.users.size < count)
    stage.client.addUser({ user_metadata: { name: `Person ${stage.client.users.size}` } })

  for (const [name, created] of [
    ['backfill', count],
    ['nothing to do', 0],
  ]) {
    const [{ lsn }] = await sql`select pg_current_wal_insert_lsn()::text as lsn`
    const started = performance.now()
    const command = run('bin/auth-sync.js', ['reconcile'], env)
    let peak = 0
    const watch = setInterval(() => {
      peak = peakMemory(command.child.pid) || peak
    }, 50)
    const { output } = await command.exited
    clearInterval(watch)
    const [{ wal }] = await sql`select (pg_current_wal_insert_lsn() - ${lsn}::pg_lsn)::float8 as wal`
    assert(output.includes(`client: listed ${count}; created ${created},`), output)
    console.log(
      `${count.toLocaleString('en').padStart(7)} users, ${String(name).padEnd(13)} ${((performance.now() - started) / 1000).toFixed(1).padStart(6)} s   peak ${peak} MB   WAL ${Math.round(wal / count)} bytes a user`,
    )
  }
}
