import { defineConfig } from 'vitest/config'
import shared from '../../vitest.config.ts'

export default defineConfig({
  test: {
    ...shared.test,
    dir: 'test/package',
    globalSetup: [shared.test.globalSetup, 'test/package/pack.ts'],
    hookTimeout: 300_000,
  },
})
