import { globSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'

// Biome checks the four layers, but would need a rule for each folder inside them.

/** A folder may import only from those after it, and from the `shared` files beside it. */
const parents = {
  'src/core': {
    order:
      'status guard tokens webhooks reconcile sync link erase users sessions access projects events monitoring',
    // Every folder is handed the services, whose type is declared beside their assembly.
    shared: /^import type .* services\.ts$/s,
  },
  'src/features/companies': {
    order: 'links customers invitations members company',
    shared: / (schemas|tables|secret-hash)\.ts$/,
  },
  'src/features/import': { order: 'matching columns formats', shared: undefined },
}

/** A file's imports, each with the steps of its path from `parent`. */
function importsOf(file: string, parent: string) {
  const imports = readFileSync(file, 'utf8').matchAll(/^(import [^']*|export [^']* from )'(\.[^']*)'/gm)
  return [...imports]
    .map(([, head, path = '']) => ({ head, steps: relative(parent, join(dirname(file), path)).split(sep) }))
    .filter(({ steps }) => steps[0] !== '..')
}

const faults: string[] = []

for (const [parent, { order, shared }] of Object.entries(parents)) {
  const folders = order.split(' ')
  for (const entry of readdirSync(parent, { withFileTypes: true }).filter((one) => one.isDirectory())) {
    const place = folders.indexOf(entry.name)
    if (place < 0) faults.push(`${parent}/${entry.name} has no place in scripts/check-folders.ts`)
    for (const file of globSync(`${parent}/${entry.name}/*.ts`)) {
      for (const { head, steps } of importsOf(file, parent)) {
        const [first = '', inside] = steps
        const isAllowed = inside ? folders.indexOf(first) >= place : shared?.test(`${head}${first}`)
        if (!isAllowed) faults.push(`${file} imports ${steps.join('/')}, which is above it`)
      }
    }
  }
}

console.log(faults.length > 0 ? faults.join('\n') : 'The folders import in one direction.')
process.exitCode = Number(faults.length > 0)
