import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { decodeJwt } from 'jose'
import { expect, onTestFinished, test, vi } from 'vitest'
import { dataFolder, startPostgres } from '../../dev/postgres.ts'
import { sleep } from '../../src/base/time.ts'
import { openDatabase } from '../support/database.ts'
import { FOR_LONG } from '../support/dates.ts'
import { createWorld, times } from '../support/world.ts'

const TEN_SECONDS = { timeout: 10_000, interval: 100 }

/** A primary, and a standby that streams from it. */
async function startPair() {
  const scratch = mkdtempSync(join(tmpdir(), 'failover-'))
  const [first, second] = ['first', 'second'].map((name) => join(scratch, name))
  const primary = await startPostgres({ folder: first })
  await primary.stop()
  execFileSync('cp', ['-a', `${dataFolder(first)}/.`, dataFolder(second)])
  writeFileSync(join(dataFolder(second), 'data/standby.signal'), '')
  await primary.start()
  const standby = await startPostgres({ folder: second, settings: [`primary_conninfo=${primary.url()}`] })
  onTestFinished(async () => {
    await Promise.all([primary.crash(), standby.crash()])
    for (const folder of [dataFolder(first), dataFolder(second), scratch])
      rmSync(folder, { recursive: true, force: true })
  })
  return { primary, standby }
}

/** One address that leads to either server, as a DNS name does. Open connections stay where they are. */
async function startAddress(server) {
  const sockets = []
  const address = {
    leadsTo: server,
    dropConnections: () => sockets.splice(0).map((socket) => socket.destroy()),
  }
  const relay = createServer((near) => {
    const far = connect(Number(new URL(address.leadsTo.url()).port), '127.0.0.1')
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      sockets.push(
        from
          .on('error', () => {})
          .on('close', () => to.destroy())
          .pipe(to),
      )
  })
  await once(relay.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => relay.close() && address.dropConnections())
  return Object.assign(address, {
    url: Object.assign(new URL(server.url()), { port: relay.address().port }).href,
  })
}

async function worldOn(url) {
  const w = await createWorld({ LOG_LEVEL: 'silent' }, undefined, () => url)
  onTestFinished(() => w.close())
  return w
}

test('under traffic, an instance refuses a standby, leaves it, and follows a switchover', async () => {
  const { primary, standby } = await startPair()
  const address = await startAddress(primary)
  const w = await worldOn(address.url)
  const direct = await w.another({ DATABASE_URL: primary.url() })
  const onStandby = openDatabase(standby.url())
  onTestFinished(() => onStandby.end({ timeout: 0 }))
  const [ann, banned] = [await w.signUp('client'), await w.signUp('client')]
  await Promise.all([ann.get('/me'), banned.get('/me')])

  const outcomes = new Set()
  const until = Date.now() + 90_000
  let isOver = false
  const traffic = times(4, async () => {
    while (!isOver && Date.now() < until)
      await ann.get('/me').then(({ outcome }) => outcomes.add(outcome) && sleep(10))
  })
  onTestFinished(() => {
    isOver = true
  })
  async function servesNormally() {
    const newcomer = await w.signUp('client')
    const replies = await Promise.all([newcomer.get('/me'), banned.get('/me'), w.root.get('/readyz')])
    expect(replies.map(({ outcome }) => outcome)).toEqual([200, '403 user_banned', 200])
  }

  // The standby has the user, and has not heard of their ban.
  await vi.waitFor(async () => expect(await onStandby`select from users.users`).toHaveLength(2), TEN_SECONDS)
  await onStandby`select pg_wal_replay_pause()`
  await direct.change(banned, { banned_until: FOR_LONG })
  address.leadsTo = standby
  address.dropConnections()
  for (const end = Date.now() + 3000; Date.now() < end; await sleep(100)) {
    const replies = await Promise.all([banned.get('/me'), w.root.get('/readyz')])
    expect(replies.map(({ outcome }) => outcome)).toEqual(Array(2).fill('503 database_unavailable'))
  }
  await vi.waitFor(async () => expect(await w.findings()).toContain('read-only'), TEN_SECONDS)
  address.leadsTo = primary
  await vi.waitFor(servesNormally, TEN_SECONDS)

  await onStandby`select pg_wal_replay_resume()`
  await primary.stop()
  await onStandby`select pg_promote()`
  address.leadsTo = standby
  await vi.waitFor(servesNormally, TEN_SECONDS)

  isOver = true
  await traffic
  expect([...outcomes].sort()).toEqual([200, '503 database_unavailable'])
}, 120_000)

test('an admission does not outlive a crash whose transaction id is used again', async () => {
  const postgres = await startPostgres({
    settings: ['wal_writer_delay=10s', 'autovacuum=off', 'bgwriter_lru_maxpages=0'],
  })
  onTestFinished(postgres.stop)
  const w = await worldOn(postgres.url())
  const ann = await w.signUp('client')
  await ann.get('/me')
  const version = async () => Number((await w.sql`select xmin::text from auth_sync.account`)[0].xmin)

  // A refresh does not wait for the disk. The crash usually loses it, unless other work has flushed it.
  for (let attempt = 0; attempt < 10; attempt++) {
    w.advance(2000)
    const refreshed = w.as('client', await w.client.refresh(ann.user, ann.token))
    await vi.waitFor(async () => expect((await refreshed.get('/me')).outcome).toBe(200), TEN_SECONDS)
    const lost = await version()
    await postgres.crash()
    await postgres.start()
    const next = async () =>
      Number((await w.sql`select pg_snapshot_xmax(pg_current_snapshot())::text as id`)[0].id)
    if ((await vi.waitFor(next, TEN_SECONDS)) > lost) continue

    while ((await next()) < lost) await w.sql`select pg_current_xact_id()`
    await w.sql`
      with ended as (update auth_sync.session set ended_at = now() where id = ${decodeJwt(ann.token).session_id})
      update auth_sync.account set scope = scope`
    expect(await version()).toBe(lost)
    await vi.waitFor(
      async () => expect((await refreshed.get('/me')).outcome).toBe('401 session_revoked'),
      TEN_SECONDS,
    )
    return
  }
  expect.fail('No crash lost the refresh')
}, 120_000)
