import { globSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe } from 'vitest'
import { useWorld } from '../support/world.ts'
import { appScenarios } from './app-scenarios.ts'
import { createApp, startApp, tarball } from './install.ts'

let folder = ''
beforeAll(() => {
  folder = createApp(tarball, 'hono@5', 'bun@1.5.0', 'deno@2.9.6')
})

describe.each([
  ['Bun', '@oven/*/bin/bun', ['--no-install', 'bun.js']],
  ['Deno', '@deno/*/deno', ['run', '--allow-net', '--allow-env', 'deno.js']],
])('on %s', (_, binary, args) => {
  function launch(env) {
    const [command] = globSync(join(folder, 'node_modules', binary)).sort()
    const quiet = { HOME: folder, DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' }
    return startApp(folder, [command, ...args], { ...env, ...quiet })
  }
  appScenarios(useWorld({}, launch))
})
