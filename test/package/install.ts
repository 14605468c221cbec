import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { inject } from 'vitest'
import { printed } from '../support/cli.ts'

export const { tarball } = inject('packed')
export const newFolder = () => mkdtempSync(join(dirname(tarball), 'app-'))

export const npm = (folder, ...args) =>
  execFileSync('npm', [...args, '--no-audit', '--no-fund', '--ignore-scripts'], {
    cwd: folder,
    encoding: 'utf8',
  })

/** A folder with the small app of `app/`, after `npm install` with these arguments. */
export function createApp(...args) {
  const folder = newFolder()
  cpSync('test/package/app', folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  npm(folder, 'install', '--save-exact', ...args)
  return folder
}

/** What `typeErrors` needs installed. */
export const typePackages = ['@types/node@24', '@supabase/supabase-js@2.120.1']

/** Compiles the example and types.ts against what is installed in the folder. */
export function typeErrors(folder) {
  cpSync('example', join(folder, 'example'), {
    recursive: true,
    filter: (path) => !path.endsWith('drizzle.config.ts'),
  })
  cpSync('test/package/types.ts', join(folder, 'types.ts'))
  const { compilerOptions } = JSON.parse(readFileSync('tsconfig.json', 'utf8'))
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  const { status, stdout } = spawnSync(resolve('node_modules/.bin/tsc'), [], {
    cwd: folder,
    encoding: 'utf8',
  })
  return status === 0 ? '' : stdout || 'tsc did not run'
}

/** Starts an app with only the given settings, and waits for the port that it prints. */
export async function startApp(folder, [command, ...args], env) {
  const child = spawn(command, args, { cwd: folder, env })
  const running = { child, output: '' }
  const closed = once(child, 'close')
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (chunk) => {
      running.output += chunk
    })
  }
  async function close() {
    child.kill()
    await closed
  }
  try {
    const [, port] = await printed(running, /Port (\d+)\./)
    return { url: `http://127.0.0.1:${port}`, close }
  } catch (error) {
    await close()
    throw error
  }
}
