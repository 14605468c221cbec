import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { afterAll, beforeAll, vi } from 'vitest'

const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

/** The TypeScript samples of the README and the docs. Each names its file in its first line. */
export const samples = pages
  .flatMap((page) => readFileSync(page, 'utf8').match(/(?<=^```ts\n)[\s\S]*?(?=^```)/gm) ?? [])
  .map((text) => ({ name: /^\/\/ (\S+)/.exec(text)?.[1], text }))

/** A folder with every sample, for the tests of one file, with the world's settings in the environment. */
export function useSamples(world) {
  // Inside the package, so that its name resolves to the build.
  mkdirSync('.dev', { recursive: true })
  const folder = mkdtempSync(resolve('.dev/samples-'))
  beforeAll(() => {
    for (const { name, text } of samples) {
      mkdirSync(dirname(join(folder, name)), { recursive: true })
      // `@/` is how a Next.js app names its root.
      writeFileSync(
        join(folder, name),
        text
          .replace(/'@\/(.+)'/g, `'${folder}/$1.ts'`)
          .replace('next/headers', resolve('test/support/next-headers.ts')),
      )
    }
    for (const [name, value] of Object.entries(world.env)) vi.stubEnv(name, value)
  })
  afterAll(() => {
    vi.unstubAllEnvs()
    rmSync(folder, { recursive: true })
  })
  return folder
}
