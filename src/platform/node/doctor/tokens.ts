import { and, eq, gt } from 'drizzle-orm'
import { type JWK, SignJWT } from 'jose'
import * as z from 'zod'
import { type ProjectConfig, settingOf } from '../../../base/config.ts'
import { Problem } from '../../../base/errors.ts'
import { callProject } from '../../../base/supabase/client.ts'
import { SECOND } from '../../../base/time.ts'
import { type Finding, fail, ok, warn } from '../../../core/monitoring/finding.ts'
import type { Project, Services } from '../../../core/services.ts'
import { sessions } from '../../../core/sessions/tables.ts'
import { isUsable } from '../../../core/tokens/jwks.ts'

// A published key may only be on standby, while the project still signs tokens with its legacy secret.

const howToCheckToken = ({ name }: ProjectConfig) =>
  `pipe a fresh access token of a user into: auth-sync doctor --token ${name}`

/**
 * Checks that the project's tokens will be accepted. If a real `token` is passed, only that token is checked.
 */
export async function* checkTokens(
  services: Services,
  project: Project,
  keys: JWK[],
  token?: string,
): AsyncGenerator<Finding> {
  if (token !== undefined) {
    yield await tryToken(project, token)
    return
  }
  const issuer = await checkIssuer(project)
  const signature = await checkSignature(services, project.config, keys)
  if (issuer) yield issuer
  if (issuer?.level !== 'FAIL' || signature.level !== 'ok') yield signature
}

async function tryToken({ config, verify }: Project, token: string): Promise<Finding> {
  try {
    await verify(token)
    return ok(`${config.name}: the given token is verified`)
  } catch (error) {
    if (!(error instanceof Problem)) throw error
    return fail(
      `${config.name}: the given token is refused (${error.reason ?? error.code})`,
      `If it is a fresh access token of this project, check ${settingOf(config, 'JWT_SECRET')} and ${settingOf(config, 'JWT_ISSUER')}.`,
    )
  }
}

async function checkIssuer({ config, auth }: Project): Promise<Finding | undefined> {
  const issuer = await auth.getIssuer().catch(() => undefined)
  const setting = settingOf(config, 'JWT_ISSUER')
  if (issuer === undefined) {
    return warn(
      `${config.name}: Auth does not publish its issuer, so ${setting} was not checked`,
      `To check it, ${howToCheckToken(config)}`,
    )
  }
  if (issuer ? issuer === config.issuer : config.issuerOptional) return undefined
  return fail(
    `${config.name}: the issuer of its tokens is not ${config.issuer}, so every token will be refused`,
    `Set ${setting}=${issuer || 'none'}`,
  )
}

async function checkSignature(services: Services, project: ProjectConfig, keys: JWK[]): Promise<Finding> {
  const { name, jwtSecret } = project
  const setting = settingOf(project, 'JWT_SECRET')
  if (!jwtSecret && !keys.some(isUsable)) {
    return fail(
      `${name}: no ES256 or RS256 key is published, so every token will be refused`,
      `Move the project to asymmetric signing keys, or set ${setting}.`,
    )
  }

  const verdict = await probeJwtSecret(services, project)
  if (jwtSecret && verdict === 'no HS256' && keys.some(isUsable)) {
    return warn(
      `${name}: Auth refuses HS256 tokens, but this service still accepts them`,
      `Remove ${setting}.`,
    )
  }
  if (jwtSecret && verdict && verdict !== 'accepted') {
    return fail(
      `${name}: Auth refuses a token signed with ${setting}`,
      `Set it to the project's legacy JWT secret, or remove it if that secret is revoked. If the project signs with another shared secret, ${howToCheckToken(project)}`,
    )
  }
  if (keys.every(isUsable)) {
    if (verdict === 'accepted') return ok(`${name}: ${setting} is the project's legacy secret`)
    if (verdict === 'no HS256')
      return ok(`${name}: Auth refuses HS256 tokens, so it signs with a published key`)
  }
  if (await hasLiveToken(services, project))
    return ok(`${name}: the service has accepted a token that is still valid`)
  return warn(
    `${name}: cannot tell which key the project signs with, so its tokens may be refused`,
    `While a new key is on standby, a project still signs with its legacy JWT secret, and ${setting} must be set to that secret. To find out, ${howToCheckToken(project)}`,
  )
}

const refusal = z.object({ error_code: z.string(), msg: z.string() })

/**
 * Tests the JWT secret by sending Auth an HS256 token for a nonexistent user, which changes nothing. Auth
 * checks the algorithm, then the signature, then the user, so its error shows which check failed.
 */
async function probeJwtSecret(
  { fetch }: Services,
  project: ProjectConfig,
): Promise<'accepted' | 'refused' | 'no HS256' | undefined> {
  // The token has no role. It has no `iat` or `exp` either, so that a wrong clock cannot look like a wrong
  // secret.
  const jwt = await new SignJWT({ sub: crypto.randomUUID() })
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
    .sign(new TextEncoder().encode(project.jwtSecret ?? crypto.randomUUID()))
  const call = { timeout: 3 * SECOND, headers: { Authorization: `Bearer ${jwt}` } }
  const reply = refusal.safeParse((await callProject(project, fetch, '/auth/v1/user', call)).body).data
  if (reply?.error_code === 'user_not_found') return 'accepted'
  if (reply?.error_code !== 'bad_jwt') return undefined
  return reply.msg.includes('signing method HS256 is invalid') ? 'no HS256' : 'refused'
}

async function hasLiveToken({ db, now }: Services, { name }: ProjectConfig): Promise<boolean> {
  if (name === 'superadmin') return false
  const rows = await db
    .select({ id: sessions.id })
    .from(sessions)
    .where(and(eq(sessions.scope, name), gt(sessions.tokenExpiresAt, now())))
    .limit(1)
    // A database that cannot be read is reported by `checkDatabase`.
    .catch(() => [])
  return rows.length > 0
}
