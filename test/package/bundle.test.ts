import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { beforeAll } from 'vitest'
import { useWorld } from '../support/world.ts'
import { appScenarios } from './app-scenarios.ts'
import { createApp, newFolder, startApp, tarball } from './install.ts'

// The bundle is alone in its folder, and what it was made from is gone.
const folder = newFolder()
beforeAll(() => {
  const app = createApp(tarball, 'hono@5', '@hono/node-server@2')
  buildSync({
    entryPoints: [join(app, 'node.js')],
    outfile: join(folder, 'app.mjs'),
    bundle: true,
    platform: 'node',
    format: 'esm',
  })
  rmSync(app, { recursive: true })
})

appScenarios(useWorld({}, (env) => startApp(folder, [process.execPath, 'app.mjs'], env)))
