import { execSync, spawnSync } from 'node:child_process'
import { cpSync, existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { printed, run } from '../support/cli.ts'
import { createDatabase } from '../support/database.ts'
import { callerAt } from '../support/http.ts'
import { useWorld } from '../support/world.ts'
import { newFolder } from './install.ts'

// No image is built. The Dockerfile's steps run in a folder for each stage, on this machine's Node.

const w = useWorld()
const dockerfile = readFileSync('Dockerfile', 'utf8')
const context = readFileSync('.dockerignore', 'utf8').match(/(?<=^!).+/gm)
const commandOf = (name) => JSON.parse(new RegExp(`^${name} [^[]*(.+)`, 'm').exec(dockerfile)[1])
const root = newFolder()
let folder = ''

beforeAll(() => {
  // Without the tools of this repository.
  const others = process.env.PATH.split(':').filter((path) => !path.includes('node_modules/.bin'))
  const env = { ...process.env, PATH: [dirname(process.execPath), ...others].join(':') }
  for (const [, instruction, rest] of dockerfile.matchAll(/^(WORKDIR|RUN|COPY) (.+)/gm)) {
    if (instruction === 'WORKDIR') folder = join(root, rest)
    else if (instruction === 'RUN') execSync(rest, { cwd: folder, env, stdio: 'pipe' })
    else if (rest === '. .') for (const path of context) cpSync(path, join(folder, path), { recursive: true })
    else {
      const [, from, to] = rest.split(' ')
      cpSync(join(root, from), join(folder, to), { recursive: true, verbatimSymlinks: true })
    }
  }
})

test('the last stage has no build tools, and is not run as root', () => {
  expect(
    ['typescript', 'esbuild', 'wrangler'].filter((name) => existsSync(join(folder, 'node_modules', name))),
  ).toEqual([])
  expect(dockerfile.split('FROM ').at(-1)).toMatch(/^USER node$/m)
})

test('it serves, prints the SQL, and is healthy until it stops on SIGTERM', async () => {
  const env = { ...w.env, DATABASE_URL: await createDatabase(), PORT: String(await freePort()) }
  const start = (args) => run(join(folder, commandOf('ENTRYPOINT')[1]), args, env, folder)
  const health = () => spawnSync(process.execPath, commandOf('HEALTHCHECK').slice(1), { env }).status
  expect((await start(['sql', 'client']).exited).output).toContain('/webhooks/client')

  const service = start(commandOf('CMD'))
  onTestFinished(() => service.child.kill())
  await printed(service, /"listening"/)
  const ann = callerAt(`http://127.0.0.1:${env.PORT}`, await w.client.token(w.client.addUser()))
  expect((await ann.get('/api/client/me')).outcome).toBe(200)
  expect(health()).toBe(0)

  service.child.kill()
  expect((await service.exited).code).toBe(0)
  expect(health()).toBe(1)
})
