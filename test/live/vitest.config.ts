import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/live/*.test.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    reporters: 'verbose',
  },
})
