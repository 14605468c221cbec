import { createTestHarness } from 'wrangler'

// Wrangler's own listeners would keep the process alive when Vitest stops it.
process.once('SIGTERM', () => process.exit())

/** Runs the Worker of wrangler.toml in real workerd, with Hyperdrive pointed at the test's database. */
export async function launchOnWorkerd({ DATABASE_URL, ...secrets }, _platform, configPath = 'wrangler.toml') {
  process.env.CLOUDFLARE_HYPERDRIVE_LOCAL_CONNECTION_STRING_HYPERDRIVE = DATABASE_URL
  const harness = createTestHarness({ workers: [{ configPath, secrets }] })
  const { url } = await harness.listen()
  return { url: url.origin, harness, close: () => harness.close() }
}
