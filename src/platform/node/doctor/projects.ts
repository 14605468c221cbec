import type { JWK } from 'jose'
import { type ProjectConfig, settingOf } from '../../../base/config.ts'
import { Problem } from '../../../base/errors.ts'
import type { Scope } from '../../../base/scope.ts'
import type { AuthApi } from '../../../base/supabase/auth-api.ts'
import { AuthFailure, UNREADABLE_HINT, UnreadableUser } from '../../../base/supabase/auth-failure.ts'
import { type Finding, fail, ok, warn } from '../../../core/monitoring/finding.ts'
import type { Services } from '../../../core/services.ts'
import { refusedKey } from '../../../core/status/faults.ts'
import { describeClock, fetchKeys, isClockWrong, shareKey } from '../../../core/tokens/jwks.ts'
import type { GivenToken } from './given-token.ts'
import { checkTokens } from './tokens.ts'

export async function* checkProjects(services: Services, token?: GivenToken): AsyncGenerator<Finding> {
  const checked: { project: ProjectConfig; keys: JWK[] }[] = []

  for (const each of [...services.config.scopes.map(services.project), services.superadmin ?? []].flat()) {
    const { config: project, auth } = each
    const { name } = project
    const { keys, clockAhead } = await fetchKeys(project, services).catch(() => ({
      keys: undefined,
      clockAhead: 0,
    }))
    yield keys
      ? ok(`${name}: Auth answers, and publishes ${keys.length} key(s)`)
      : fail(
          `${name}: cannot fetch the signing keys`,
          `Check ${settingOf(project, 'SUPABASE_URL')}, and that the project is not paused.`,
        )
    if (keys) yield* checkTokens(services, each, keys, token?.project === name ? token.jwt : undefined)
    if (isClockWrong(clockAhead))
      yield fail(`${name}: ${describeClock(clockAhead)}`, "Synchronise this machine's clock, with NTP.")
    const key = await checkSecretKey(project, auth)
    yield key

    for (const other of checked) {
      const sameSecret = project.jwtSecret !== undefined && project.jwtSecret === other.project.jwtSecret
      if (sameSecret || shareKey(keys ?? [], other.keys)) {
        yield fail(
          `${other.project.name} and ${name} share a signing key, so each can issue tokens that are valid for the other`,
          'Give each project its own key. Locally, set auth.signing_keys_path in each config.toml.',
        )
      }
    }
    checked.push({ project, keys: keys ?? [] })

    if (name !== 'superadmin' && project.webhookSecrets.length === 0 && !project.webhookBearer) {
      yield fail(
        `${name}: every webhook will be refused`,
        `Set ${settingOf(project, 'WEBHOOK_SECRET')}. To generate a secret, run: echo "whsec_$(openssl rand -base64 32)"`,
      )
    }
    // To a wrong key, Storage says that the bucket does not exist.
    if (name !== 'superadmin' && key.level !== 'FAIL') yield await checkBucket(services, name)
    yield* checkSettings(services, project, auth)
  }
}

async function checkSecretKey(project: ProjectConfig, auth: AuthApi): Promise<Finding> {
  try {
    await auth.listUsers(1, 1)
    return ok(`${project.name}: the secret key works`)
  } catch (error) {
    if (error instanceof UnreadableUser)
      return warn(`${project.name}: Auth cannot read its newest user`, UNREADABLE_HINT)
    if (!(error instanceof AuthFailure)) throw error
    return error.refusesKey
      ? refusedKey(project.name)
      : fail(
          `${project.name}: the admin API failed (${error.reason})`,
          `Check ${settingOf(project, 'SUPABASE_URL')}.`,
        )
  }
}

async function checkBucket({ project, config }: Services, scope: Scope): Promise<Finding> {
  const bucket = `Storage bucket "${config.avatarBucket}"`
  try {
    return (await project(scope).avatars.isPublic())
      ? ok(`${scope}: the ${bucket} is public`)
      : warn(
          `${scope}: the ${bucket} is private, so nobody can see an uploaded avatar`,
          "Make it public in the project's Storage settings.",
        )
  } catch (error) {
    if (!(error instanceof Problem)) throw error
    return error.code === 'storage_unavailable'
      ? warn(
          `${scope}: Storage does not answer (${error.reason}), so the ${bucket} was not checked`,
          'Run doctor again when Storage is back.',
        )
      : warn(
          `${scope}: avatars cannot be uploaded: ${error.reason}`,
          'If your users upload avatars, fix this and make the bucket public. Otherwise you can ignore it.',
        )
  }
}

async function* checkSettings(
  { config }: Services,
  { name }: ProjectConfig,
  auth: AuthApi,
): AsyncGenerator<Finding> {
  if (name === 'superadmin') return
  const settings = await auth.getSettings().catch(() => undefined)
  if (!settings) {
    yield warn(
      `${name}: cannot read Auth's settings, so they were not checked`,
      'Fix the failures above, then run doctor again.',
    )
  } else if (name === 'business') {
    yield !settings.disable_signup && config.companyCreation === 'open'
      ? warn(
          'business: sign-up and company creation are both open, so anyone can learn whether an email has an account',
          'Turn off sign-up in the business project, or set BUSINESS_COMPANY_CREATION=operators.',
        )
      : ok('business: strangers cannot create companies')
  } else if (config.linkPolicy === 'always') {
    yield warn(
      "client: records link to unconfirmed emails, so anyone who signs up with a customer's email gets that customer's records",
      'Outside local use, set CLIENT_LINK_POLICY=confirmed.',
    )
  } else {
    yield config.linkPolicy === 'confirmed' && settings.mailer_autoconfirm
      ? fail(
          'client: the project auto-confirms emails, so no customer record will be linked by email',
          'Turn on "Confirm email" in the project, or set CLIENT_LINK_POLICY=never.',
        )
      : ok(`client: the link policy "${config.linkPolicy}" fits the project`)
  }
}
