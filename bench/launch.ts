import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { launchDay, throttle } from '../test/support/launch-day.ts'
import { hammer, summarise } from './load.ts'
import { createStage } from './stage.ts'

// A launch day: 3,000 first sign-ins at once, on a whole core and then on a fifth of one.
//
//   npm run bench:launch -- [--against <folder of another build>]…

const { values } = parseArgs({ options: { against: { type: 'string', multiple: true, default: [] } } })
const CROWD = 3000

await using stage = await createStage()
const { client } = stage

let databases = 0
for (const isThrottled of [false, true]) {
  for (const folder of ['.', ...values.against]) {
    const { env } = await stage.database(`launch_${databases++}`)
    const settings = { ...env, RECONCILE_INTERVAL_MINUTES: '0' }
    const service = await stage.start(settings, resolve(folder, 'bin/auth-sync.js'))
    async function signIns(count: number) {
      const tokens = await Promise.all(Array.from({ length: count }, () => client.token(client.addUser())))
      return (await hammer(`${service.url}/api/client/me`, tokens, 20)).rate
    }

    let [calm, release] = [0, () => {}]
    async function before() {
      await signIns(1000)
      if (isThrottled) release = throttle(service.signal)
      calm = await signIns(1000)
    }
    const day = await launchDay(service.url, client, { crowd: CROWD, seconds: 60, before }).finally(() =>
      release(),
    )

    const rate = day.admitted / day.seconds
    console.log(
      `${folder === '.' ? 'auth-sync' : folder}, on ${isThrottled ? 'a fifth of a core' : 'a core'}: ${day.admitted} in ${day.seconds.toFixed(1)} s, ` +
        `${Math.round(rate)}/s, ${(rate / calm).toFixed(2)} of the calm rate. ${day.refusals.length} refusals, peak ${service.peakMemory()} MB`,
    )
    for (const [name, answers] of Object.entries(day.others)) {
      const millis = answers.map((answer) => answer.millis)
      const refused = answers.filter(({ status }) => status !== 200).length
      console.log(
        `  ${name.padEnd(16)} ${refused} of ${answers.length} refused   p50 ${summarise(millis, 1).p50.toFixed(0)} ms   worst ${Math.max(...millis).toFixed(0)} ms`,
      )
    }
    await service.stop()
  }
}
