import { readFile } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { build } from 'esbuild'

// The tests start some scripts many times, and a bundle starts six times as fast as its modules.

export const CLI = resolve('node_modules/.cache/cli.mjs')

/** Our scripts find files, such as the outbox's SQL, by their paths from the script's own modules. */
const keepModulePaths = {
  name: 'keep-module-paths',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8'))
        .replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path)))
        .replaceAll('import.meta.dirname', JSON.stringify(dirname(path))),
      loader: 'ts',
    })),
}

export const bundle = (script, outfile) =>
  build({
    entryPoints: [script],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    // It looks for its binary beside its own file.
    external: ['esbuild'],
    // Some dependencies are CommonJS.
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url)" },
    plugins: [keepModulePaths],
  })
