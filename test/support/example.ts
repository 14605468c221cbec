import { join } from 'node:path'
import { expect } from 'vitest'
import { run } from './cli.ts'

/** Runs the example's test files at the same time, on one Postgres server. */
export async function expectExampleToPass(folder, DATABASE_URL) {
  const runs = ['booking', 'guest'].map(
    (name) => run(join(folder, `example/${name}.test.ts`), [], { DATABASE_URL }).exited,
  )
  for (const { code, output } of await Promise.all(runs)) {
    expect(code, output).toBe(0)
    expect(output).toMatch(/pass [1-9]/)
  }
}
