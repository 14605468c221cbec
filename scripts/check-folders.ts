import { globSync, readdirSync, readFileSync } from 'node:fs'

// A folder of src/core may import only from the folders after it in this list. Biome checks the four layers, but
// would need a rule for each of these.

const order = [
  'status',
  'guard',
  'tokens',
  'webhooks',
  'reconcile',
  'sync',
  'link',
  'erase',
  'users',
  'sessions',
  'access',
  'projects',
  'events',
  'monitoring',
]

const faults = readdirSync('src/core', { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && !order.includes(entry.name))
  .map(({ name }) => `src/core/${name} has no place in scripts/check-folders.ts`)

for (const [place, folder] of order.entries()) {
  for (const file of globSync(`src/core/${folder}/*.ts`)) {
    for (const [line, path = ''] of readFileSync(file, 'utf8').matchAll(
      /^(?:import [^']*|export [^']* from )'\.\.\/(\w[^']*)'/gm,
    )) {
      // Every folder is handed the services, whose type is declared beside their assembly.
      const isAllowed = path.includes('/')
        ? order.indexOf(path.split('/')[0] ?? '') > place
        : path === 'services.ts' && line.startsWith('import type')
      if (!isAllowed) faults.push(`${file} imports ${path}, which is above it`)
    }
  }
}

console.log(faults.length > 0 ? faults.join('\n') : 'The folders of src/core import in one direction.')
process.exitCode = Number(faults.length > 0)
