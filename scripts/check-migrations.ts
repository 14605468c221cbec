import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import config from '../drizzle.config.ts'

// Fails if the tables in src/ have changed without a migration. It generates into a scratch copy.

const scratch = '.dev/migration-check'
rmSync(scratch, { recursive: true, force: true })
mkdirSync(scratch, { recursive: true })
cpSync('drizzle', `${scratch}/out`, { recursive: true })
writeFileSync(`${scratch}/config.json`, JSON.stringify({ ...config, out: `${scratch}/out` }))

const run = spawnSync('drizzle-kit', ['generate', `--config=${scratch}/config.json`], {
  encoding: 'utf8',
  timeout: 60_000,
})
const added = readdirSync(`${scratch}/out`).filter((file) => !readdirSync('drizzle').includes(file))

// drizzle-kit exits with 0 even when it fails, so only its own words count as a pass.
if (run.stdout?.includes('No schema changes')) {
  console.log('The migrations match the schema.')
} else {
  console.error(
    added.map((file) => readFileSync(`${scratch}/out/${file}`, 'utf8')).join('\n') || run.stdout + run.stderr,
  )
  console.error('The migrations do not match the schema. Run: npm run db:generate')
  process.exitCode = 1
}
rmSync(scratch, { recursive: true })
