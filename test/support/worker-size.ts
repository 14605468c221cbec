import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'

const library = (imports, features) => `
  import { env } from 'cloudflare:workers'
  import { Hono } from 'hono'
  import { createAuthSync } from 'supabase-auth-sync/worker/core'
  ${imports}
  const auth = createAuthSync({ env, features: [${features}] })
  const app = new Hono().use(auth.connection).route('/', auth.routes).get('/hello', auth.client, (c) => c.json(c.var.user))
  export default { fetch: app.fetch, scheduled: auth.scheduled }`

export const workers = {
  'guard only': library('', ''),
  'with me': library("import { me } from 'supabase-auth-sync/features'", 'me'),
  'whole service': "export { default } from 'supabase-auth-sync/worker'",
}

/** In kB, gzipped, with the repository's wrangler.toml. The package's name must resolve in `folder`. */
export function workerSize(folder, source) {
  writeFileSync(join(folder, 'worker.js'), source)
  writeFileSync(
    join(folder, 'wrangler.toml'),
    readFileSync('wrangler.toml', 'utf8').replace('src/worker.ts', 'worker.js'),
  )
  const report = execFileSync(resolve('node_modules/.bin/wrangler'), ['deploy', '--dry-run'], {
    cwd: folder,
    encoding: 'utf8',
    env: { ...process.env, WRANGLER_SEND_METRICS: 'false' },
  })
  return Math.round(Number(/gzip: ([\d.]+) KiB/.exec(report)[1]) * 1.024)
}
