import { z } from 'zod'
import { type LogLevel, logLevels } from './log.ts'
import type { Scope } from './scope.ts'

export type ProjectName = Scope | 'superadmin'
/** `process.env`, or a Worker's bindings. */
export type Environment = object

export interface ProjectConfig {
  name: ProjectName
  url: string
  secretKey: string
  publishableKey?: string
  jwtSecret?: string
  issuer: string
  /** Whether a token may have no `iss` at all, as self-hosted Auth issues them by default. */
  issuerOptional: boolean
  webhookSecrets: string[]
  webhookBearer?: string
  corsOrigins: string[]
}

export interface DatabaseConfig {
  poolSize: number
  pooler: 'none' | 'transaction'
}

export interface Config {
  business: ProjectConfig
  client: ProjectConfig
  superadmin?: ProjectConfig
  database: DatabaseConfig
  linkPolicy: 'confirmed' | 'always' | 'never'
  allowAnonymous: boolean
  companyCreation: 'open' | 'operators'
  adminApiKey?: string
  avatarBucket: string
  reconcileIntervalMinutes: number
  trustedProxyHops: number
  maxConcurrentRequests: number
  logLevel: LogLevel
}

/** Names each bad setting. It never repeats a value, which may be a secret. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError'

  constructor(faults: string[]) {
    super(`Invalid settings:\n${faults.map((fault) => `  ${fault}`).join('\n')}`)
  }
}

const required = z.string('is not set')
const choice = <const T extends readonly string[]>(values: T) =>
  z.enum(values, `must be one of: ${values.join(', ')}`)
const integer = (min: number, max: number) => {
  const error = `must be a whole number from ${min} to ${max}`
  return z.coerce.number(error).int(error).min(min, error).max(max, error)
}
const longSecret = required.min(32, 'must have at least 32 characters')
const list = (item: z.ZodType<string, string>) =>
  required
    .transform((text) => text.split(/\s*,\s*/).filter(Boolean))
    .pipe(z.array(item))
    .default([])

const projectUrl = required
  .refine((text) => {
    const url = URL.parse(text)
    const loopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url?.hostname ?? '')
    return url?.protocol === 'https:' || (url?.protocol === 'http:' && loopback)
  }, 'must be an https URL (http is for loopback only), such as https://<ref>.supabase.co')
  .refine((text) => !/\/(auth|rest)\/v1/.test(text), 'must be the project URL, without /auth/v1 or /rest/v1')
  .transform((text) => text.replace(/\/+$/, ''))

const projectSettings = z.object({
  SUPABASE_URL: projectUrl,
  SUPABASE_SECRET_KEY: required.refine(
    (key) => !key.startsWith('sb_publishable_'),
    'is a publishable key; use the secret key (sb_secret_…)',
  ),
  SUPABASE_PUBLISHABLE_KEY: required
    .refine((key) => !key.startsWith('sb_secret_'), 'is a secret key, and browsers are given this setting')
    .optional(),
  JWT_SECRET: longSecret.optional(),
  JWT_ISSUER: required.optional(),
  WEBHOOK_SECRET: list(
    required.refine(
      (secret) => /^whsec_.{22,}$/.test(secret) && z.base64().safeParse(secret.slice(6)).success,
      'must be whsec_ and 16 or more bytes in base64: echo "whsec_$(openssl rand -base64 32)"',
    ),
  ),
  WEBHOOK_BEARER: required.min(16, 'must have at least 16 characters').optional(),
  CORS_ORIGINS: list(
    required.refine(
      (origin) => origin === '*' || /^[a-z][a-z\d+.-]*:\/\/[^/\s*]+$/.test(origin),
      'must list origins with no path, such as https://app.example.com',
    ),
  ),
})

const serviceSettings = z.object({
  DATABASE_POOL_SIZE: integer(2, 1000).default(10),
  DATABASE_POOLER: choice(['none', 'transaction']).default('none'),
  CLIENT_LINK_POLICY: choice(['confirmed', 'always', 'never']).default('confirmed'),
  CLIENT_ALLOW_ANONYMOUS: z.stringbool('must be true or false').default(false),
  BUSINESS_COMPANY_CREATION: choice(['open', 'operators']).default('open'),
  ADMIN_API_KEY: longSecret.optional(),
  AVATAR_BUCKET: required.regex(/^[\w.-]+$/, 'must be the name of a Storage bucket').default('avatars'),
  RECONCILE_INTERVAL_MINUTES: integer(0, 525_600).default(60),
  TRUSTED_PROXY_HOPS: integer(0, 10).default(0),
  MAX_CONCURRENT_REQUESTS: integer(1, 1_000_000).default(1000),
  LOG_LEVEL: choice(logLevels).default('info'),
})

const databaseSettings = z.object({
  DATABASE_URL: required.regex(/^postgres(ql)?:\/\//, 'must be a postgres:// URL'),
})

const listenSettings = z.object({
  PORT: integer(0, 65535).default(3000),
  HOST: required.default('0.0.0.0'),
})

/** An empty value counts as unset, as it does in most hosts' dashboards. */
function setting(env: Environment, name: string): string | undefined {
  return String(Reflect.get(env, name) ?? '').trim() || undefined
}

function parse<T extends z.ZodObject>(schema: T, env: Environment, faults: string[], prefix = '') {
  const values = Object.keys(schema.shape).map((key) => [key, setting(env, prefix + key)])
  const result = schema.safeParse(Object.fromEntries(values))
  for (const issue of result.error?.issues ?? [])
    faults.push(`${prefix}${String(issue.path[0])} ${issue.message}`)
  return result.data
}

function parseOrThrow<T extends z.ZodObject>(schema: T, env: Environment): z.output<T> {
  const faults: string[] = []
  const settings = parse(schema, env, faults)
  if (!settings) throw new ConfigError(faults)
  return settings
}

function readProject(name: ProjectName, env: Environment, faults: string[]): ProjectConfig | undefined {
  const settings = parse(projectSettings, env, faults, `${name.toUpperCase()}_`)
  if (!settings) return undefined
  const issuerOptional = settings.JWT_ISSUER === 'none'
  return {
    name,
    url: settings.SUPABASE_URL,
    secretKey: settings.SUPABASE_SECRET_KEY,
    publishableKey: settings.SUPABASE_PUBLISHABLE_KEY,
    jwtSecret: settings.JWT_SECRET,
    issuer: (!issuerOptional && settings.JWT_ISSUER) || `${settings.SUPABASE_URL}/auth/v1`,
    issuerOptional,
    webhookSecrets: settings.WEBHOOK_SECRET,
    webhookBearer: settings.WEBHOOK_BEARER,
    corsOrigins: settings.CORS_ORIGINS,
  }
}

export function projectsOf({ business, client, superadmin }: Partial<Config>): ProjectConfig[] {
  return [business, client, superadmin].filter((project) => project !== undefined)
}

/** Whether `iss` cannot tell the two projects' tokens apart, so that only their keys can. */
export function issuersOverlap(a: ProjectConfig, b: ProjectConfig): boolean {
  return a.issuerOptional || b.issuerOptional || a.issuer === b.issuer
}

function confusion(a: ProjectConfig, b: ProjectConfig): string[] {
  const both = (setting: string) =>
    `${a.name.toUpperCase()}_${setting} and ${b.name.toUpperCase()}_${setting}`
  if (a.url === b.url) return [`${both('SUPABASE_URL')} must name different projects`]
  if (a.jwtSecret && a.jwtSecret === b.jwtSecret && issuersOverlap(a, b)) {
    return [`${both('JWT_SECRET')} are the same, so ${both('JWT_ISSUER')} must differ and cannot be none`]
  }
  return []
}

export function readConfig(env: Environment): Config {
  const faults: string[] = []
  const business = readProject('business', env, faults)
  const client = readProject('client', env, faults)
  const superadmin = setting(env, 'SUPERADMIN_SUPABASE_URL')
    ? readProject('superadmin', env, faults)
    : undefined
  const settings = parse(serviceSettings, env, faults)

  const projects = projectsOf({ business, client, superadmin })
  faults.push(...projects.flatMap((a, index) => projects.slice(index + 1).flatMap((b) => confusion(a, b))))
  if (!business || !client || !settings || faults.length > 0) throw new ConfigError(faults)

  return {
    business,
    client,
    superadmin,
    database: { poolSize: settings.DATABASE_POOL_SIZE, pooler: settings.DATABASE_POOLER },
    linkPolicy: settings.CLIENT_LINK_POLICY,
    allowAnonymous: settings.CLIENT_ALLOW_ANONYMOUS,
    companyCreation: settings.BUSINESS_COMPANY_CREATION,
    adminApiKey: settings.ADMIN_API_KEY,
    avatarBucket: settings.AVATAR_BUCKET,
    reconcileIntervalMinutes: settings.RECONCILE_INTERVAL_MINUTES,
    trustedProxyHops: settings.TRUSTED_PROXY_HOPS,
    maxConcurrentRequests: settings.MAX_CONCURRENT_REQUESTS,
    logLevel: settings.LOG_LEVEL,
  }
}

export function readDatabaseUrl(env: Environment): string {
  return parseOrThrow(databaseSettings, env).DATABASE_URL
}

export function readListenAddress(env: Environment): { port: number; hostname: string } {
  const { PORT, HOST } = parseOrThrow(listenSettings, env)
  return { port: PORT, hostname: HOST }
}
