import { expect, onTestFinished, test } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { runs } from '../support/runs.ts'
import { createApp } from '../support/simulation/app.ts'
import { createAuth } from '../support/simulation/auth.ts'
import * as checks from '../support/simulation/checks.ts'
import { createRandom } from '../support/simulation/random.ts'
import { createWorld, launchWithClock } from '../support/world.ts'

// Two instances with wrong clocks take tokens and webhooks late, twice, never and side by side, while Auth changes,
// answers slowly or is down, and an app edits the same rows. The seed fixes every choice. It cannot fix which of
// two concurrent statements Postgres runs first, so a failure may need a few runs of its seed to show again.

const STEPS = 30
const { seed: firstSeed, numRuns } = runs(3)
const { rowsEqualAuth, nothingIsInherited, ...alwaysTrue } = checks

/** Auth's reads answer with what was true when they began. */
function answerSlowly({ client, now }, random, trouble) {
  client.fault = async (call) => {
    if (call.endsWith('jwks.json')) return undefined
    if (trouble.isAuthDown) return 503
    const [, isRead, id] = /^(GET \/auth\/v1\/admin\/users)\/(.+)/.exec(call) ?? []
    if (!isRead) return undefined
    const user = client.users.get(id)
    const answer = Response.json(user ?? { code: 'user_not_found' }, {
      status: user ? 200 : 404,
      headers: { Date: new Date(now()).toUTCString() },
    })
    await sleep(random.pick([0, 20, 40]))
    return answer
  }
}

async function createSimulation(seed) {
  const random = createRandom(seed)
  const clock = () => ({ CLOCK_AHEAD: random.pick([-29_000, -1000, -1000, 0, 29_000]) })
  const w = await createWorld(
    { ...clock(), CLIENT_SYNC_METADATA: 'app_metadata.plan,user_metadata.locale' },
    launchWithClock,
  )
  onTestFinished(w.close)
  const instances = [w, await w.another(clock())]
  // The project goes on record while it is still empty.
  for (const instance of instances) await (await instance.signUp('client')).get('/me')
  const trouble = { isAuthDown: false }
  answerSlowly(w, createRandom(seed + 1), trouble)
  return { w, instances, random, trouble, auth: createAuth(w, random), app: await createApp(w, random) }
}

async function deliver({ auth: { outbox } }, message, instance, isRepeated = false) {
  const { status } = await message.send(instance.hooks.client)
  expect([200, 503], 'the answer to a webhook').toContain(status)
  if (status === 200) message.onAcknowledged()
  if (status !== 200 || isRepeated) outbox.push(message)
}

/** Chooses one thing to do. It is started later, beside others. */
function chooseAction(simulation) {
  const { auth, app, instances, random, trouble } = simulation
  const [instance, person, roll] = [random.pick(instances), auth.anybody(), random.below(100)]
  if (roll < 55) {
    const [message] = auth.outbox.splice(random.below(auth.outbox.length), 1)
    const [isLost, isRepeated] = [random.chance(0.05), random.chance(0.15)]
    return () => message && !isLost && deliver(simulation, message, instance, isRepeated)
  }
  if (roll < 80) {
    const token = random.pick(random.pick(person.allSessions.slice(-3))?.tokens ?? [])
    return () => token && instance.as('client', token).get('/me')
  }
  if (roll < 93) return app.edit(person)
  if (roll < 97) return () => instance.chores()
  // During an outage it would back off for fifteen seconds.
  return () => !trouble.isAuthDown && reconcile(instance.services, { allowMassDeletion: true })
}

/** What normally follows a change at once: all the person's webhooks side by side, and a request of theirs. */
function promptActions(simulation, person) {
  const { auth, instances, random } = simulation
  const { true: own = [], false: others = [] } = Object.groupBy(
    auth.outbox.splice(0),
    (each) => each.person === person,
  )
  auth.outbox.push(...others)
  const [instance, token] = [random.pick(instances), person.allSessions.at(-1).tokens.at(-1)]
  const deliveries = own.map((message) =>
    deliver.bind(null, simulation, message, random.pick(instances), false),
  )
  return [...deliveries, () => instance.as('client', token).get('/me')]
}

async function step(simulation, story) {
  const { auth, app, random, trouble } = simulation
  trouble.isAuthDown = random.chance(0.15)
  const sqlstate = random.chance(0.1) ? random.pick(['P0001', 'U0001', '08006', '42501']) : undefined
  await app.refuseWith(sqlstate)
  story.push(
    `— ${trouble.isAuthDown ? 'Auth is down' : 'Auth is up'}, triggers raise ${sqlstate ?? 'nothing'}`,
  )

  async function change() {
    const { person, name } = await auth.change()
    story.push(`${person.id.slice(0, 4)}: ${name}`)
    if (name === 'newcomer') await app.addRecord(person)
    return person
  }
  const person = await change()
  const actions = Array.from({ length: 4 }, () => chooseAction(simulation))
  if (random.chance(0.7)) actions.push(...promptActions(simulation, person))
  const running = actions.map((action) => sleep(random.below(15)).then(action))
  const changing = sleep(random.below(20)).then(change)
  for (const result of await Promise.allSettled([...running, changing]))
    if (result.status === 'rejected') throw result.reason
}

async function settle(simulation) {
  const { w, auth, app, trouble } = simulation
  trouble.isAuthDown = false
  await app.refuseWith(undefined)
  await Promise.all(auth.outbox.splice(0).map((message) => deliver(simulation, message, w)))
  w.advance(2000)
  await w.chores()
  expect((await reconcile(w.services, { allowMassDeletion: true })).status).toBe('done')
  await w.chores()
}

test.each(Array.from({ length: numRuns }, (_, run) => firstSeed + run))(
  'the rules hold after every step, and the rows end equal to Auth (SEED=%i)',
  async (seed) => {
    const simulation = await createSimulation(seed)
    const story = []
    try {
      for (let count = 0; count <= STEPS; count++) {
        await (count < STEPS ? step(simulation, story) : settle(simulation))
        for (const check of Object.values(alwaysTrue)) await check(simulation)
      }
      await nothingIsInherited(simulation)
      await rowsEqualAuth(simulation)
    } catch (error) {
      console.log(story.join('\n'))
      throw error
    }
  },
)
