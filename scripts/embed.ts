import { readFileSync, writeFileSync } from 'node:fs'
import { readMigrationFiles } from 'drizzle-orm/migrator'
import { buildSync } from 'esbuild'

// Workers and bundles have no files beside them, so the console and the migrations travel as strings in modules.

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
const migrations = readMigrationFiles({ migrationsFolder: 'drizzle' }).map(({ folderMillis, hash, sql }) => ({
  writtenAt: folderMillis,
  hash,
  statements: sql.map((statement) => statement.trim()),
}))

function write(file: string, values: Record<string, unknown>): void {
  const lines = Object.entries(values).map(
    ([name, value]) => `export const ${name} = ${JSON.stringify(value, null, 2)}\n`,
  )
  writeFileSync(file, `// Made by scripts/embed.ts.\n${lines.join('')}`)
}

write('src/features/console/assets.generated.ts', { assets })
// Their dates and tables stand apart, so that a Worker can check those without shipping the SQL.
write('src/base/db/migrations.generated.ts', {
  migrations,
  tableNames: migrations.flatMap(({ statements }) =>
    [...statements.join().matchAll(/CREATE TABLE "(\w+)"\."(\w+)"/g)].map(
      ([, schema, table]) => `${schema}.${table}`,
    ),
  ),
  migrationDates: migrations.map(({ writtenAt }) => writtenAt),
})
