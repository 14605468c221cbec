import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { resolve } from 'node:path'
import { workerSize, workers } from '../test/support/worker-size.ts'

// What `wrangler deploy` would upload for each kind of Worker.

mkdirSync('.dev', { recursive: true })
const folder = mkdtempSync(resolve('.dev/size-'))
for (const [name, source] of Object.entries(workers))
  console.log(`${name.padEnd(16)} ${workerSize(folder, source)} kB gzipped`)
rmSync(folder, { recursive: true })
