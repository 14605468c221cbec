import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'
import { BaseSequencer } from 'vitest/node'

/** On a first run Vitest starts the largest files first. These are small, but run long. */
const RUNS_LONG = /access|local-stack|round-trips|subscribers|workers/

class LongFilesFirst extends BaseSequencer {
  override async sort(files) {
    const rank = ({ moduleId }) => (RUNS_LONG.test(moduleId) ? 0 : 1)
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b))
  }
}

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/file-setup.ts',
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Tests spend much of their time waiting, for Postgres and for child processes.
    maxWorkers: Math.min(availableParallelism() + 2, 6),
    // A worker loads and warms up the source once, not once for each file.
    isolate: false,
    // A larger heap needs fewer collections.
    execArgv: ['--min-semi-space-size=64', '--initial-old-space-size=512'],
    // The build is plain JavaScript, so Node can load it without Vite.
    server: { deps: { external: [/\/dist\/.+\.js$/] } },
    sequence: { sequencer: LongFilesFirst },
    env: {
      DO_NOT_TRACK: '1',
      WRANGLER_SEND_METRICS: 'false',
      WRANGLER_SEND_ERROR_REPORTS: 'false',
      WRANGLER_HIDE_BANNER: 'true',
      CLOUDFLARE_CF_FETCH_ENABLED: 'false',
    },
  },
})
