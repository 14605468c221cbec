import { readFileSync } from 'node:fs'
import type { Scope } from '../../base/scope.ts'

const read = (name: string) =>
  readFileSync(new URL(`../../../supabase/sql/${name}.sql`, import.meta.url), 'utf8')

export const uninstallSql = (): string => read('uninstall')

/** Holds no secret, so that it can be committed as a migration. */
export function installSql(scope: Scope, metadataKeys: string[] = []): string {
  const keys = metadataKeys.map((key) => `'${key}'`).join(', ')
  return `${read('install').replace('/* keys */', (none) => keys || none)}
-- One step is left. Run it by hand, so that the secret stays out of your migrations. Until then,
-- changes wait in the outbox.
--
--   select auth_sync_outbox.configure('https://<your service>/webhooks/${scope}', '<${scope.toUpperCase()}_WEBHOOK_SECRET>');
`
}
