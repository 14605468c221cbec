import * as z from 'zod'
import { type LogLevel, logLevels, type Reporting } from './log.ts'
import { type Scope, scopes } from './scope.ts'
import {
  databaseSettings,
  featureSettings,
  listenSettings,
  projectSettings,
  serviceSettings,
} from './settings.ts'

export type ProjectName = Scope | 'superadmin'
/** `process.env`, or a Worker's bindings. */
export type Environment = object

export interface ProjectConfig {
  name: ProjectName
  url: string
  /** The project's URL as browsers reach it. */
  publicUrl: string
  secretKey: string
  publishableKey?: string
  jwtSecret?: string
  issuer: string
  /** Whether a token may have no `iss` at all, as self-hosted Auth issues them by default. */
  issuerOptional: boolean
  webhookSecrets: string[]
  webhookBearer?: string
  corsOrigins: string[]
  /** Such as `app_metadata.plan`, in sorted order. */
  metadataKeys: string[]
}

export interface DatabaseConfig {
  poolSize: number
  pooler: 'none' | 'transaction'
}

export interface Config {
  business?: ProjectConfig
  client?: ProjectConfig
  /** The scopes whose project is set: one, or both. */
  scopes: [Scope, ...Scope[]]
  superadmin?: ProjectConfig
  database: DatabaseConfig
  linkPolicy: 'confirmed' | 'always' | 'never'
  allowAnonymous: boolean
  profileFromMetadata: 'once' | 'follow'
  companyCreation: 'open' | 'operators'
  adminApiKey?: string
  avatarBucket: string
  reconcileIntervalMinutes: number
  eventWebhook?: { url: string; secrets: string[]; types?: string[] }
  /** 0 keeps them for ever. */
  eventRetentionDays: number
  trustedProxyHops: number
  maxConcurrentRequests: number
  /** 0 is no limit. */
  rateLimitPerMinute: number
  logLevel: LogLevel
  levels: Record<string, Record<string, number>>
  reporting?: Reporting
}

/** Names each bad setting. It never repeats a value, which may be a secret. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError'

  constructor(faults: string[]) {
    super(`Invalid settings:\n${faults.map((fault) => `  ${fault}`).join('\n')}`)
  }
}

/** Checks the arguments of a guard when it is made. A misspelt one must not leave a route less guarded than it looks. */
export function checkArguments<T>(name: string, schema: z.ZodType<T>, given: unknown): T {
  const result = schema.safeParse(given)
  if (result.success) return result.data
  throw new ConfigError(
    result.error.issues.map(({ path, message }) => [name, ...path.slice(0, 1), message].join(': ')),
  )
}

/** An empty value counts as unset, as it does in most hosts' dashboards. */
function setting(env: Environment, name: string): string | undefined {
  // `node --env-file` treats a file's byte-order mark as part of the first variable's name.
  return String(Reflect.get(env, name) ?? Reflect.get(env, `\ufeff${name}`) ?? '').trim() || undefined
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
  const { protocol, hostname } = new URL(settings.SUPABASE_URL)
  if (protocol === 'http:' && !settings.ALLOW_HTTP && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) {
    faults.push(
      `${settingOf({ name }, 'SUPABASE_URL')} must be an https URL. On a private network, such as Docker's, set ${settingOf({ name }, 'ALLOW_HTTP')}=true`,
    )
  }
  const issuerOptional = settings.JWT_ISSUER === 'none'
  return {
    name,
    url: settings.SUPABASE_URL,
    publicUrl: settings.SUPABASE_PUBLIC_URL ?? settings.SUPABASE_URL,
    secretKey: settings.SUPABASE_SECRET_KEY,
    publishableKey: settings.SUPABASE_PUBLISHABLE_KEY,
    jwtSecret: settings.JWT_SECRET,
    issuer: (!issuerOptional && settings.JWT_ISSUER) || `${settings.SUPABASE_URL}/auth/v1`,
    issuerOptional,
    webhookSecrets: settings.WEBHOOK_SECRET,
    webhookBearer: settings.WEBHOOK_BEARER,
    corsOrigins: settings.CORS_ORIGINS,
    metadataKeys: settings.SYNC_METADATA,
  }
}

/** Such as CLIENT_JWT_SECRET, for messages. */
export function settingOf({ name }: Pick<ProjectConfig, 'name'>, setting: string): string {
  return `${name.toUpperCase()}_${setting}`
}

export function projectsOf({ business, client, superadmin }: Partial<Config>): ProjectConfig[] {
  return [business, client, superadmin].filter((project) => project !== undefined)
}

/** Whether `iss` cannot tell the two projects' tokens apart, so that only their keys can. */
export function issuersOverlap(a: ProjectConfig, b: ProjectConfig): boolean {
  return a.issuerOptional || b.issuerOptional || a.issuer === b.issuer
}

function confusion(a: ProjectConfig, b: ProjectConfig): string[] {
  const both = (setting: string) => `${settingOf(a, setting)} and ${settingOf(b, setting)}`
  if (a.url === b.url) return [`${both('SUPABASE_URL')} must name different projects`]
  if (a.jwtSecret && a.jwtSecret === b.jwtSecret && issuersOverlap(a, b)) {
    return [`${both('JWT_SECRET')} are the same, so ${both('JWT_ISSUER')} must differ and cannot be none`]
  }
  return []
}

/** `alsoNeeded` are checked in the same go, so that one message names all that is wrong. */
export function readConfig(env: Environment, ...alsoNeeded: z.ZodObject[]): Config {
  const faults: string[] = []
  for (const schema of alsoNeeded) parse(schema, env, faults)
  // Either setting means that the project is wanted. So a typo in the other one is an error, and does not
  // silently turn the project off.
  const isMeant = (name: Scope) =>
    ['SUPABASE_URL', 'SUPABASE_SECRET_KEY'].some((key) => setting(env, settingOf({ name }, key)))
  const [first, ...others] = scopes.filter(isMeant)
  if (!first)
    faults.push('CLIENT_SUPABASE_URL or BUSINESS_SUPABASE_URL must be set, with its SUPABASE_SECRET_KEY')
  const [business, client] = scopes.map((name) =>
    isMeant(name) ? readProject(name, env, faults) : undefined,
  )
  const superadmin = setting(env, 'SUPERADMIN_SUPABASE_URL')
    ? readProject('superadmin', env, faults)
    : undefined
  const settings = parse(serviceSettings, env, faults)
  if (settings?.EVENT_WEBHOOK_URL && settings.EVENT_WEBHOOK_SECRET.length === 0)
    faults.push('EVENT_WEBHOOK_SECRET is not set, and EVENT_WEBHOOK_URL needs it')

  const projects = projectsOf({ business, client, superadmin })
  faults.push(...projects.flatMap((a, index) => projects.slice(index + 1).flatMap((b) => confusion(a, b))))
  if (!first || !settings || faults.length > 0) throw new ConfigError(faults)

  return {
    business,
    client,
    scopes: [first, ...others],
    superadmin,
    database: { poolSize: settings.DATABASE_POOL_SIZE, pooler: settings.DATABASE_POOLER },
    linkPolicy: settings.CLIENT_LINK_POLICY,
    allowAnonymous: settings.CLIENT_ALLOW_ANONYMOUS,
    profileFromMetadata: settings.PROFILE_FROM_METADATA,
    companyCreation: settings.BUSINESS_COMPANY_CREATION,
    adminApiKey: settings.ADMIN_API_KEY,
    avatarBucket: settings.AVATAR_BUCKET,
    reconcileIntervalMinutes: settings.RECONCILE_INTERVAL_MINUTES,
    eventWebhook: settings.EVENT_WEBHOOK_URL
      ? {
          url: settings.EVENT_WEBHOOK_URL,
          secrets: settings.EVENT_WEBHOOK_SECRET,
          types: settings.EVENT_WEBHOOK_TYPES.length > 0 ? settings.EVENT_WEBHOOK_TYPES : undefined,
        }
      : undefined,
    eventRetentionDays: settings.EVENT_RETENTION_DAYS,
    trustedProxyHops: settings.TRUSTED_PROXY_HOPS,
    maxConcurrentRequests: settings.MAX_CONCURRENT_REQUESTS,
    rateLimitPerMinute: settings.RATE_LIMIT_PER_MINUTE,
    logLevel: settings.LOG_LEVEL,
    levels: {},
  }
}

export function readDatabaseUrl(env: Environment): string {
  return parseOrThrow(databaseSettings, env).DATABASE_URL
}

/** For a command that needs none of the project's other settings. */
export function readMetadataKeys(env: Environment, name: Scope): string[] {
  const key = settingOf({ name }, 'SYNC_METADATA')
  return parseOrThrow(z.object({ [key]: projectSettings.shape.SYNC_METADATA }), env)[key] ?? []
}

export function readFeatureNames(env: Environment, known: string[]): string[] {
  const { FEATURES } = parseOrThrow(featureSettings(known), env)
  return FEATURES.length > 0 ? FEATURES : known
}

/** The settings that a library takes in code. */
export interface CodeSettings extends Reporting {
  /** For `records`: each ledger's levels, and how much must have been earned for each, such as `{ points: { silver: 100 } }`. */
  levels?: Config['levels']
}

export function readLibraryConfig(env: Environment, { levels = {}, logger, onError }: CodeSettings): Config {
  if (logger && logLevels.some((level) => level !== 'silent' && typeof logger[level] !== 'function'))
    throw new ConfigError(['logger must have the functions debug, info, warn and error'])
  if (onError && typeof onError !== 'function') throw new ConfigError(['onError must be a function'])
  const faulty = Object.entries(levels).filter(([, ladder]) => !Object.values(ladder).every(Number.isFinite))
  if (faulty.length > 0)
    throw new ConfigError(faulty.map(([ledger]) => `levels.${ledger} must give a number for each level`))
  return { ...readConfig(env), levels, reporting: { logger, onError } }
}

export function readListenAddress(env: Environment): { port: number; hostname: string } {
  const { PORT, HOST } = parseOrThrow(listenSettings, env)
  return { port: PORT, hostname: HOST }
}
