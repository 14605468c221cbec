import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseEnv } from 'node:util'
import { afterAll, beforeAll } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { dataFolder } from '../../dev/postgres.ts'
import { printed, run } from '../support/cli.ts'
import { launchBrowser } from './browser.ts'

/** `npm run dev` and a browser, for the tests of one file. */
export function useDevStack() {
  const folder = mkdtempSync(join(tmpdir(), 'auth-sync-browser-'))
  const stack = {}

  beforeAll(async () => {
    // Two files that start at once would both take the usual ports.
    const ports = {}
    for (const part of ['demo', 'business', 'client', 'superadmin', 'postgres'])
      ports[part] = await freePort()
    writeFileSync(join(folder, 'ports.json'), JSON.stringify(ports))

    stack.dev = run('dev/main.ts', [], { DEV_FOLDER: folder, PORT: '0' })
    stack.url = (await printed(stack.dev, /Console +(\S+)\/admin/))[1]
    stack.env = parseEnv(readFileSync(join(folder, 'app.env'), 'utf8'))
    stack.browser = await launchBrowser()
  })

  afterAll(async () => {
    await stack.browser?.close()
    stack.dev.child.kill('SIGINT')
    await stack.dev.exited
    for (const path of [dataFolder(join(folder, 'postgres')), folder])
      rmSync(path, { recursive: true, force: true })
  })
  return stack
}
