import * as z from 'zod'
import { logLevels } from './log.ts'

// The environment variables. Each error message is printed after the variable's name.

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
  .refine(
    (text) => /^https?:$/.test(URL.parse(text)?.protocol ?? ''),
    'must be a URL, such as https://<ref>.supabase.co',
  )
  .refine((text) => !/\/(auth|rest)\/v1/.test(text), 'must be the project URL, without /auth/v1 or /rest/v1')
  .transform((text) => text.replace(/\/+$/, ''))

const webhookSecrets = list(
  required.refine(
    (secret) => /^whsec_.{22,}$/.test(secret) && z.base64().safeParse(secret.slice(6)).success,
    'must be whsec_ and 16 or more bytes in base64: echo "whsec_$(openssl rand -base64 32)"',
  ),
)

export const projectSettings = z.object({
  SUPABASE_URL: projectUrl,
  SUPABASE_PUBLIC_URL: projectUrl.optional(),
  ALLOW_HTTP: z.stringbool('must be true or false').default(false),
  SUPABASE_SECRET_KEY: required.refine(
    (key) => !key.startsWith('sb_publishable_'),
    'is a publishable key; use the secret key (sb_secret_…)',
  ),
  SUPABASE_PUBLISHABLE_KEY: required
    .refine(
      (key) => !key.startsWith('sb_secret_'),
      'is a secret key; use the publishable key, because this setting is sent to browsers',
    )
    .optional(),
  JWT_SECRET: longSecret.optional(),
  JWT_ISSUER: required.optional(),
  WEBHOOK_SECRET: webhookSecrets,
  WEBHOOK_BEARER: required.min(16, 'must have at least 16 characters').optional(),
  SYNC_METADATA: list(
    required.regex(
      /^(app|user)_metadata\.(?!__proto__$)[\p{L}\d_:/@-]{1,100}$/u,
      'must list top-level keys, such as app_metadata.plan,user_metadata.locale',
    ),
  ).transform((keys) => [...new Set(keys)].sort()),
  CORS_ORIGINS: list(
    required.refine(
      (origin) => origin === '*' || /^[a-z][a-z\d+.-]*:\/\/(\*\.[^/\s*.]+\.)?[^/\s*]+$/.test(origin),
      'must list origins with no path, such as https://app.example.com or https://*.example.com',
    ),
  ),
})

export const serviceSettings = z.object({
  DATABASE_POOL_SIZE: integer(1, 1000).default(10),
  DATABASE_POOLER: choice(['none', 'transaction']).default('none'),
  CLIENT_LINK_POLICY: choice(['confirmed', 'always', 'never']).default('confirmed'),
  CLIENT_ALLOW_ANONYMOUS: z.stringbool('must be true or false').default(false),
  PROFILE_FROM_METADATA: choice(['once', 'follow']).default('once'),
  BUSINESS_COMPANY_CREATION: choice(['open', 'operators']).default('open'),
  ADMIN_API_KEY: longSecret.optional(),
  AVATAR_BUCKET: required.regex(/^[\w.-]+$/, 'must be the name of a Storage bucket').default('avatars'),
  RECONCILE_INTERVAL_MINUTES: integer(0, 525_600).default(60),
  EVENT_WEBHOOK_URL: required
    .refine(
      (text) => /^https?:\/\/[^/@]+(\/|$)/.test(text) && URL.canParse(text),
      'must be an http or https URL with no password in it',
    )
    .optional(),
  EVENT_WEBHOOK_SECRET: webhookSecrets,
  EVENT_WEBHOOK_TYPES: list(required),
  EVENT_RETENTION_DAYS: integer(0, 36_500).default(0),
  TRUSTED_PROXY_HOPS: integer(0, 10).default(0),
  MAX_CONCURRENT_REQUESTS: integer(1, 1_000_000).default(1000),
  RATE_LIMIT_PER_MINUTE: integer(0, 1_000_000).default(0),
  LOG_LEVEL: choice(logLevels).default('info'),
})

export const databaseSettings = z.object({
  DATABASE_URL: required.regex(/^postgres(ql)?:\/\//, 'must be a postgres:// URL'),
})

export const featureSettings = (known: string[]) =>
  z.object({ FEATURES: list(required.toLowerCase().pipe(choice([...known, 'none']))) })

export const listenSettings = z.object({
  PORT: integer(0, 65535).default(3000),
  HOST: required.default('0.0.0.0'),
})
