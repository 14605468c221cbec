import { readFileSync } from 'node:fs'
import { beforeAll, describe, expect, test } from 'vitest'
import { useWorld } from '../support/world.ts'
import { appScenarios } from './app-scenarios.ts'
import { createApp, npm, startApp, tarball, typeErrors, typePackages } from './install.ts'

const [oldest] = /4\.\d+\.\d+/.exec(JSON.parse(readFileSync('package.json', 'utf8')).peerDependencies.hono)

describe.each([oldest, '4'])('an app that already has hono@%s', (version) => {
  let folder = ''
  beforeAll(() => {
    folder = createApp(`hono@${version}`, '@hono/node-server@2', ...typePackages)
    npm(folder, 'install', tarball)
  })

  test('it shares its one Hono with the package', () => {
    const copies = JSON.parse(npm(folder, 'query', '#hono'))
    expect(copies.map((copy) => copy.version)).toEqual([expect.stringMatching(`^${version}\\b`)])
  })

  test('the types resolve', () => {
    expect(typeErrors(folder)).toBe('')
  })

  appScenarios(useWorld({}, (env) => startApp(folder, [process.execPath, 'node.js'], env)))
})
