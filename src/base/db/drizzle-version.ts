import { npmVersion } from 'drizzle-orm/version'
import { ConfigError } from '../config.ts'

/** Drizzle 1 encodes JSON parameters differently, so it would start well and then fail on each write. */
export function checkDrizzleVersion(): void {
  if (npmVersion.startsWith('0.')) return
  throw new ConfigError([
    `drizzle-orm ${npmVersion} is installed, and supabase-auth-sync needs 0.45. Run: npm install drizzle-orm@0.45`,
  ])
}
