import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { tmpdir } from 'node:os'
import { resolve } from 'node:path'
import { CLI } from './bundle.ts'

/** Starts a script with only the given settings, away from any .env. */
export function run(script, args, env = {}, cwd = tmpdir()) {
  const child = spawn(process.execPath, [resolve(script), ...args], {
    cwd,
    env: { PATH: process.env.PATH, NODE_COMPILE_CACHE: resolve('node_modules/.cache/node'), ...env },
  })
  const running = { child, output: '', exited: undefined }
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (chunk) => {
      running.output += chunk
    })
  }
  running.exited = once(child, 'close').then(([code]) => ({ code, output: running.output }))
  return running
}

/** Runs a command as a process of its own, and gives its exit code and output. */
export const cliProcess = (args, env, cwd) => run(CLI, args, env, cwd).exited

/** Waits for a process to print something, and gives the match. */
export async function printed(running, pattern) {
  for (let waited = 0; !pattern.test(running.output); waited += 20) {
    if (running.child.exitCode !== null || waited > 50_000)
      throw new Error(`Never printed ${pattern}:\n${running.output}`)
    await new Promise((done) => setTimeout(done, 20))
  }
  return pattern.exec(running.output)
}

export async function spawnService(env, script = CLI) {
  const running = run(script, ['serve'], env)
  const [, url] = await printed(running, /"listening","url":"([^"]+)"/)
  return Object.assign(running, { url })
}
