import { readFileSync, writeFileSync } from 'node:fs'
import { buildSync } from 'esbuild'

// Workers have no file system, so the console travels as strings in a module.

const folder = 'src/features/console/browser'
const read = (file: string) => readFileSync(`${folder}/${file}`, 'utf8')
const bundle = buildSync({
  entryPoints: [`${folder}/main.ts`],
  bundle: true,
  format: 'esm',
  target: 'es2022',
  write: false,
})

const assets = {
  html: read('index.html'),
  css: read('console.css'),
  icon: read('icon.svg'),
  js: bundle.outputFiles[0]?.text,
}
writeFileSync(
  'src/features/console/assets.generated.ts',
  `// Made by scripts/bundle-console.ts from ${folder}.\nexport const assets = ${JSON.stringify(assets, null, 2)}\n`,
)
