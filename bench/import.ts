import assert from 'node:assert/strict'
import { workbook } from '../test/support/files.ts'
import { callerAt } from '../test/support/http.ts'
import { summarise } from './load.ts'
import { createStage, expectStatus } from './stage.ts'

// 100,000 customers, each format in a fresh process, while another user keeps calling /me.

const ROWS = 100_000
const table = (suffix = '') => [
  ['Name', 'E-mail', 'Phone', 'Notes'],
  ...Array.from({ length: ROWS }, (_, n) => [
    `Zoë Person ${n}${suffix}`,
    `person${n}@example.com`,
    `+49 151 ${1_000_000 + n}`,
    'Likes mornings',
  ]),
]
const csv = (rows: string[][]) => Buffer.from(rows.map((row) => row.join(',')).join('\r\n'))

await using stage = await createStage()

for (const [format, write] of [
  ['csv', csv],
  ['xlsx', workbook],
] as const) {
  const { env } = await stage.database(format)
  const service = await stage.start(env)
  const owner = callerAt(`${service.url}/api/business`, await stage.business.token(stage.business.addUser()))
  const { id } = (await owner.post('/companies', { name: 'Gym' })).body

  for (const [outcome, suffix] of [
    ['created', ''],
    ['unchanged', ''],
    ['updated', ' Jr'],
  ]) {
    const file = await write(table(suffix))
    const started = performance.now()
    let seconds = 0
    const importing = expectStatus(200, owner.post(`/companies/${id}/customers/import`, file)).finally(() => {
      seconds = (performance.now() - started) / 1000
    })

    const latencies: number[] = []
    while (seconds === 0) {
      const at = performance.now()
      await expectStatus(200, owner.get('/me'))
      latencies.push(performance.now() - at)
      await new Promise((resolve) => setTimeout(resolve, 10))
    }
    assert.equal((await importing).body[outcome], ROWS)
    const { p50, p99 } = summarise(latencies, 1)
    console.log(
      `${format.padEnd(4)} all ${outcome.padEnd(9)} ${seconds.toFixed(1)} s   peak so far ${service.peakMemory()} MB   /me meanwhile: p50 ${p50.toFixed(0)} ms, p99 ${p99.toFixed(0)} ms, worst ${Math.max(...latencies).toFixed(0)} ms`,
    )
  }
  await service.stop()
}
