import { readFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { build } from 'esbuild'

/** `src/cli.ts` as one file. Tests start it some 200 times, and a bundle starts six times as fast as its modules. */
export const CLI = resolve('node_modules/.cache/cli.mjs')

/** The CLI finds package.json and the outbox's SQL by their paths from its own modules. */
const keepModuleUrls = {
  name: 'keep-module-urls',
  setup: ({ onLoad }) =>
    onLoad({ filter: /[\\/]src[\\/].*\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replaceAll('import.meta.url', `"${pathToFileURL(path)}"`),
      loader: 'ts',
    })),
}

export const bundleCli = () =>
  build({
    entryPoints: ['src/cli.ts'],
    outfile: CLI,
    bundle: true,
    platform: 'node',
    format: 'esm',
    // Some dependencies are CommonJS.
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url)" },
    plugins: [keepModuleUrls],
  })
