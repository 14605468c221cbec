import { resolve } from 'node:path'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Tests spend much of their time waiting, for Postgres and for child processes.
    maxWorkers: 3,
    // A worker loads and warms up the source once, not once for each file.
    isolate: false,
    env: {
      NODE_COMPILE_CACHE: resolve('node_modules/.cache/node'),
      DO_NOT_TRACK: '1',
      WRANGLER_SEND_METRICS: 'false',
      WRANGLER_SEND_ERROR_REPORTS: 'false',
      WRANGLER_HIDE_BANNER: 'true',
      CLOUDFLARE_CF_FETCH_ENABLED: 'false',
    },
  },
})
