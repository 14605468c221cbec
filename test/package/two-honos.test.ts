import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe } from 'vitest'
import { useWorld } from '../support/world.ts'
import { appScenarios } from './app-scenarios.ts'
import { createApp, startApp, tarball } from './install.ts'

describe('an app on Hono 4, where the package has a copy of Hono 5', () => {
  let folder = ''
  beforeAll(() => {
    folder = createApp(tarball, 'hono@5', 'own-hono@npm:hono@4', '@hono/node-server@2')
    const app = join(folder, 'app.js')
    writeFileSync(app, readFileSync(app, 'utf8').replace("'hono'", "'own-hono'"))
  })

  appScenarios(useWorld({}, (env) => startApp(folder, [process.execPath, 'node.js'], env)))
})
