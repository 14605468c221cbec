import { EventEmitter } from 'node:events'
import { inject } from 'vitest'
import { runCommand } from '../../src/platform/node/commands.ts'

/** Runs a command of the CLI within this process, which is far quicker than starting one. */
export async function cli(args, env = {}, { piped = '', folder = inject('scratchFolder') } = {}) {
  let output = ''
  const print = (line) => {
    output += `${line}\n`
  }
  const code = await runCommand(args, {
    env: { ...env },
    folder,
    readPipe: async () => piped,
    console: { log: print, error: print },
    signals: new EventEmitter(),
  })
  return { code, output }
}
