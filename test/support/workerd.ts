import { execFile } from 'node:child_process'
import { mkdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { inject, vi } from 'vitest'
import { createTestHarness } from 'wrangler'

/** The Worker of wrangler.toml, as `wrangler deploy` builds it. The first test file to need it builds it for all. */
async function builtWorker() {
  const folder = join(inject('scratchFolder'), 'worker')
  const isFirst = mkdirSync(folder, { recursive: true })
  if (isFirst) {
    await promisify(execFile)('node_modules/.bin/wrangler', ['deploy', '--dry-run', '--outdir', folder])
    writeFileSync(`${folder}.done`, '')
  }
  await vi.waitFor(() => statSync(`${folder}.done`), 50_000)
  return folder
}

/** Runs a Worker in real workerd, with Hyperdrive pointed at the test's database. By default it is ours. */
export async function launchOnWorkerd({ DATABASE_URL, ...secrets }, _platform, configPath = undefined) {
  const worker = configPath
    ? { configPath }
    : { configPath: 'wrangler.toml', prebuiltWorkerDir: await builtWorker() }
  process.env.CLOUDFLARE_HYPERDRIVE_LOCAL_CONNECTION_STRING_HYPERDRIVE = DATABASE_URL
  const harness = createTestHarness({ workers: [{ ...worker, secrets }] })
  const { url } = await harness.listen()
  return { url: url.origin, harness, close: () => harness.close() }
}
