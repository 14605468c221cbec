import { execFile } from 'node:child_process'
import { mkdirSync, readFileSync, renameSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { convertV4MiniflareOptions, Miniflare } from 'miniflare'
import { inject, vi } from 'vitest'

/** The form that `wrangler deploy` would upload to Cloudflare. The first test file to need it builds it for all. */
async function uploadOf(configPath) {
  const folder = join(inject('scratchFolder'), `worker-${configPath.replace(/\W/g, '-').slice(-100)}`)
  const [unfinished, finished] = [join(folder, 'unfinished'), join(folder, 'upload')]
  const isFirst = mkdirSync(folder, { recursive: true })
  if (isFirst) {
    const args = ['deploy', '--dry-run', '--config', configPath, '--outfile', unfinished]
    await promisify(execFile)('node_modules/.bin/wrangler', args)
    renameSync(unfinished, finished)
  }
  const bytes = await vi.waitFor(() => readFileSync(finished), 50_000)
  const boundary = bytes.toString('latin1', 2, bytes.indexOf('\r'))
  return new Response(bytes, {
    headers: { 'Content-Type': `multipart/form-data; boundary=${boundary}` },
  }).formData()
}

/** Runs a Worker in real workerd, with Hyperdrive pointed at the test's database. By default it is ours. */
export async function launchOnWorkerd({ DATABASE_URL, ...secrets }, _platform, configPath = 'wrangler.toml') {
  const upload = await uploadOf(configPath)
  const { main_module, compatibility_date, compatibility_flags, bindings } = JSON.parse(
    upload.get('metadata'),
  )
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: [{ type: 'ESModule', path: main_module, contents: await upload.get(main_module).text() }],
      compatibilityDate: compatibility_date,
      compatibilityFlags: compatibility_flags,
      hyperdrives: { [bindings.find(({ type }) => type === 'hyperdrive').name]: DATABASE_URL },
      bindings: secrets,
      host: '127.0.0.1',
      // Otherwise Miniflare downloads sample values for `request.cf`.
      cf: false,
      unsafeTriggerHandlers: true,
      handleStructuredLogs: () => {},
    }),
  )
  const url = (await miniflare.ready).origin
  return {
    url,
    /** Fires the cron trigger, and gives its outcome. */
    cron: async () => (await fetch(`${url}/cdn-cgi/local/scheduled?cron=*+*+*+*+*&format=json`)).json(),
    close: () => miniflare.dispose(),
  }
}
