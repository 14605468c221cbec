/** Parameters that Prisma, Vercel and node-postgres add for themselves. The driver would pass them to Postgres, which refuses them. */
const FOR_OTHERS = [
  'schema',
  'pgbouncer',
  'connection_limit',
  'pool_timeout',
  'socket_timeout',
  'statement_cache_size',
  'max_connection_lifetime',
  'max_idle_connection_lifetime',
  'sslaccept',
  'supa',
  'workaround',
  'uselibpqcompat',
]

const SUPABASE_TRANSACTION_POOLER = /\.supabase\.com?:6543(\/|$)/

/** Makes a URL that was copied from another tool fit for the driver. */
export function readUrl(given = ''): { url: string; isPooled: boolean; choosesTls: boolean } {
  // Not `new URL`, which refuses a list of hosts.
  const [, address = '', text] = /^([^?]*)\??([^#]*)/.exec(given) ?? []
  const query = new URLSearchParams(text)
  const isPooled = query.get('pgbouncer') === 'true' || SUPABASE_TRANSACTION_POOLER.test(address)
  if (query.get('sslaccept') === 'strict') query.set('sslmode', 'verify-full')
  if (query.get('sslmode') === 'no-verify') query.set('sslmode', 'require')
  for (const name of FOR_OTHERS) query.delete(name)
  // The driver reads these two variables, and takes a certificate in the URL as a demand for TLS.
  const choosesTls =
    Boolean(process.env.PGSSLMODE || process.env.PGSSL) ||
    /(^|&)ssl(mode|rootcert|cert|key)?=/.test(`${query}`)
  return { url: query.size > 0 ? `${address}?${query}` : address, isPooled, choosesTls }
}
