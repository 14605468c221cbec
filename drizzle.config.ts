import { defineConfig } from 'drizzle-kit'

export default defineConfig({
  dialect: 'postgresql',
  schema: ['./src/base/db/tables/*.ts', './src/**/tables.ts'],
  out: './drizzle',
})
