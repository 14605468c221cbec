import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { Hono } from 'hono'
import { pageHeaders } from '../../src/base/http/page-headers.ts'

const root = join(import.meta.dirname, '..')
const read = (file: string) => readFileSync(join(root, file), 'utf8')

async function bundle(folder: string, define: Record<string, string>): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [join(root, folder, 'main')],
    bundle: true,
    format: 'esm',
    jsx: 'automatic',
    define: { ...define, 'process.env.NODE_ENV': '"production"' },
    write: false,
  })
  return outputFiles[0]?.text ?? ''
}

/** Serves each folder's index.html with its main module bundled. `env` becomes `process.env`, as in any bundler. */
export function pageRoutes(folders: string[], env: Record<string, string> = {}): Hono {
  const hosts = Object.entries(env)
    .flatMap(([name, value]) => (name.endsWith('_URL') ? value : []))
    .join(' ')
  const htmlHeaders = pageHeaders('text/html', hosts, {
    'img-src': `'self' ${hosts}`,
    // A link from the inbox takes a frame to Supabase and back.
    'frame-src': `'self' ${hosts}`,
    'frame-ancestors': "'self'",
  })
  const define = Object.fromEntries(
    Object.entries(env).map(([name, value]) => [`process.env.${name}`, JSON.stringify(value)]),
  )

  const app = new Hono()
    .get('/ui.css', (c) => c.body(read('ui/ui.css'), 200, pageHeaders('text/css')))
    .get('/tour.css', (c) => c.body(read('tour/tour.css'), 200, pageHeaders('text/css')))
    .get('/icon.svg', (c) =>
      c.body(read('../src/features/console/browser/icon.svg'), 200, pageHeaders('image/svg+xml')),
    )
  for (const folder of folders) {
    const path = folder === 'tour' ? '/' : `/${folder}/`
    app.get(path, (c) => c.body(read(`${folder}/index.html`), 200, htmlHeaders))
    app.get(`/${folder}`, (c) => c.redirect(path))
    app.get(`${path}main.js`, async (c) =>
      c.body(await bundle(folder, define), 200, pageHeaders('text/javascript')),
    )
  }
  return app
}
