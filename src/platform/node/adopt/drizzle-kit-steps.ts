/**
 * drizzle-kit drops the tables that the app's schema files stop exporting. Its `push` also drops tables that
 * they never exported.
 */
export const drizzleKitSteps = [
  'If you use drizzle-kit, follow these steps before you run it again, or it will drop tables:',
  '  With generate: keep your own definitions of the adopted tables, exported as they are.',
  '    Do not replace them with those of supabase-auth-sync/schema.',
  "  With push: set schemaFilter: ['public'] in drizzle.config.ts, never with users, companies or auth_sync.",
  '    Then stop exporting any enum of those three schemas.',
  '  To add a column of your own, see docs/adopt.md in the package.',
]
