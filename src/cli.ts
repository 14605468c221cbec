import { text } from 'node:stream/consumers'
import { runCommand } from './platform/node/commands.ts'

process.exitCode = await runCommand(process.argv.slice(2), {
  env: process.env,
  folder: '.',
  readPipe: async () => (process.stdin.isTTY ? '' : text(process.stdin)),
  console,
  signals: process,
})
