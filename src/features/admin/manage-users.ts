import { and, eq, ne, sql } from 'drizzle-orm'
import { isRefusal } from '../../base/db/failures.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { users } from '../../base/db/tables/users.ts'
import { transact } from '../../base/db/transact.ts'
import { invalidRequest, Problem } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import type { AuthUser } from '../../base/supabase/auth-user.ts'
import { SECOND } from '../../base/time.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { Actor, EventType } from '../../core/events/types.ts'
import { factFromAuthUser, type UserKey } from '../../core/projects/fact.ts'
import { requireOwnProject } from '../../core/projects/own-project.ts'
import { isOn, type Services } from '../../core/services.ts'
import { endAllSessions } from '../../core/sessions/end-all-sessions.ts'
import { deleteAccount, syncWithAuth } from '../../core/sync/sync-user.ts'
import { type AdminUser, getUser } from '../../core/users/admin-user.ts'
import { lockUser } from '../../core/users/locks.ts'
import { changeAppearance } from '../../core/users/name-and-avatar.ts'
import { applyChange } from '../../core/webhooks/apply-change.ts'
import { setVerified } from '../profiles/feature.ts'

// Data that Supabase owns is changed in Supabase first. Our rows change only after Auth has answered.

/** Supabase has no permanent ban. Its own docs use a hundred years instead. */
const PERMANENT_BAN_HOURS = 876_000

/** An adopted row may have no scope yet. In that case, each project is asked whether it has the user. */
async function findScope(services: Services, id: string, operator: Actor): Promise<Scope | undefined> {
  const known = (await getUser(services, id)).scope
  for (const scope of known ? [known] : services.config.scopes) {
    await requireOwnProject(services, scope)
    if (known) return scope
    if ((await syncWithAuth(services, { scope, id }, operator)).record) return scope
  }
  return undefined
}

async function requireUserKey(services: Services, id: string, operator: Actor): Promise<UserKey> {
  const scope = await findScope(services, id, operator)
  if (!scope) throw new Problem('not_found', { detail: 'Neither Supabase project has this user.' })
  return { scope, id }
}

/**
 * The webhook for an operator's change may be applied first, and then this request writes no event. This adds
 * an `operator.acted` event in that case, so that the audit trail still names the operator.
 */
async function ensureOperatorEvent(
  { db }: Services,
  user: UserKey,
  operator: Actor,
  action: EventType,
  written: EventType[],
): Promise<void> {
  if (written.includes(action)) return
  await transact(db, user.id, (tx) =>
    recordEvents(tx, operator, {
      type: 'operator.acted',
      scope: user.scope,
      userId: user.id,
      data: { action },
    }),
  )
}

/**
 * Auth's response is based on the user as loaded before the change, so it may be stale. It is therefore
 * checked like a webhook. It throws if the row cannot be written, unless the action `tookEffect` all the same.
 */
async function applyAuthResponse(
  services: Services,
  { scope, answer, action }: { scope: Scope; answer: AuthUser; action: EventType },
  operator: Actor,
  tookEffect?: () => Promise<boolean>,
): Promise<AdminUser> {
  const change = factFromAuthUser(scope, answer, answer.updated_at ?? services.now(), 'webhook')
  const { events, obstacle } = await applyChange(services, change, operator)
  await ensureOperatorEvent(services, change, operator, action, events)
  if (!(await tookEffect?.()) && obstacle) throw obstacle.error
  return getUser(services, change.id)
}

interface NewUser {
  scope: Scope
  email: string
  globalName?: string
  invite: boolean
  redirectTo?: string
  password?: string
  emailConfirmed?: boolean
}

export async function createUser(
  services: Services,
  { scope, email, globalName, invite, redirectTo, password, emailConfirmed }: NewUser,
  operator: Actor,
) {
  if (!services.config[scope])
    throw invalidRequest([{ path: ['scope'], message: 'This project is not set up' }])
  await requireOwnProject(services, scope)
  const { auth } = services.project(scope)
  const metadata = globalName ? { full_name: globalName } : {}
  const answer = invite
    ? await auth.inviteUser(email, metadata, redirectTo)
    : await auth.createUser({ email, password, email_confirm: emailConfirmed, user_metadata: metadata })
  return applyAuthResponse(services, { scope, answer, action: 'user.created' }, operator)
}

interface UserChange {
  email?: string
  emailConfirmed?: true
  globalName?: string | null
  verified?: boolean
}

export async function updateUser(
  services: Services,
  id: string,
  { email, emailConfirmed, globalName, verified }: UserChange,
  operator: Actor,
): Promise<AdminUser> {
  const updateLocalFields = () =>
    transact(services.db, id, async (tx) => {
      const user = await lockUser(tx, id, 'not_found')
      await changeAppearance(tx, user, { globalName }, operator)
      if (verified !== undefined)
        await setVerified(tx, user, verified ? new Date(services.now()) : null, operator)
      return getUser({ db: tx, config: services.config }, id)
    })

  if (verified !== undefined && !isOn(services, 'profiles')) {
    throw invalidRequest([{ path: ['verified'], message: 'Needs the feature profiles' }])
  }
  if (email === undefined && !emailConfirmed) return updateLocalFields()
  if (!email && !(await getUser(services, id)).email)
    throw invalidRequest([{ path: ['emailConfirmed'], message: 'This user has no email to confirm' }])
  const { scope } = await requireUserKey(services, id, operator)
  const answer = await services
    .project(scope)
    .auth.updateUser(id, { email, email_confirm: emailConfirmed })
    .catch(async (error) => {
      if (!email) throw error
      // Auth does not check whether the email is taken, and answers 500 when its unique index rejects it.
      const holders = and(eq(users.scope, scope), eq(users.email, email.toLowerCase()), ne(users.id, id))
      const taken =
        error instanceof Problem &&
        error.code === 'auth_refused' &&
        (await services.db.$count(users, holders)) > 0
      throw taken ? new Problem('email_taken') : error
    })
  await applyAuthResponse(services, { scope, answer, action: 'user.updated' }, operator)
  return updateLocalFields()
}

const saveBanReason = statement(sql`
  with u as (
    update users.users set ban_reason = $2, updated_at = now() where id = $1 and deleted_at is null
    returning id, ban_reason, (select ban_reason from users.users where id = $1) as earlier
  )
  update auth_sync.copy set fields = fields || jsonb_build_object('banReason', u.ban_reason), displaced = case
    when u.earlier is null or u.earlier = fields ->> 'banReason' then displaced else displaced || jsonb_build_object('banReason', u.earlier)
  end from u where user_id = u.id`)

/** The sync clears only the bans that it copied from Auth, but an operator lifts one of the app's too. */
function liftAppsBan({ db }: Services, { id, scope }: UserKey, operator: Actor): Promise<void> {
  return transact(db, id, async (tx) => {
    const { count } = await tx.execute(sql`
      update users.users set banned_until = null, ban_reason = null, updated_at = now()
      where id = ${id} and banned_until > now() and not exists (
        select from auth_sync.account as a where (a.id, a.scope) = (${id}, ${scope}) and a.banned_until > now()
      )`)
    if (count > 0) await recordEvents(tx, operator, { type: 'user.unbanned', scope, userId: id })
  })
}

export async function banUser(
  services: Services,
  id: string,
  { reason, expiresAt }: { reason: string; expiresAt?: Date | null },
  operator: Actor,
) {
  const seconds = expiresAt ? Math.ceil((expiresAt.getTime() - services.now()) / SECOND) : undefined
  if (seconds !== undefined && (seconds < 1 || seconds > PERMANENT_BAN_HOURS * 3600)) {
    throw invalidRequest([{ path: ['expiresAt'], message: 'Must be within the next 100 years' }])
  }
  const { scope } = await requireUserKey(services, id, operator)
  const answer = await services.project(scope).auth.updateUser(id, {
    ban_duration: seconds ? `${seconds}s` : `${PERMANENT_BAN_HOURS}h`,
  })
  const user = await applyAuthResponse(
    services,
    { scope, answer, action: 'user.banned' },
    operator,
    async () => true,
  )
  // The ban stays in effect even if the app's table rejects the reason.
  return runTogether(services.db, [saveBanReason(services.db, id, reason)], { lock: 500, total: 2000 }).then(
    () => getUser(services, id),
    (error) => (isRefusal(error) ? user : Promise.reject(error)),
  )
}

export async function unbanUser(services: Services, id: string, operator: Actor): Promise<AdminUser> {
  const { scope } = await requireUserKey(services, id, operator)
  const answer = await services.project(scope).auth.updateUser(id, { ban_duration: 'none' })
  // Only now, because the end of Auth's ban can bring back one of the app's.
  return applyAuthResponse(services, { scope, answer, action: 'user.unbanned' }, operator, async () => {
    await liftAppsBan(services, { scope, id }, operator)
    return (await getUser(services, id)).status === 'active'
  })
}

export async function signOutUser(services: Services, id: string, operator: Actor): Promise<void> {
  await endAllSessions(services, await requireUserKey(services, id, operator), operator)
}

export async function deleteUser(services: Services, id: string, operator: Actor): Promise<void> {
  // A user who is in neither project must be deletable too. Either scope works for that.
  const user = { id, scope: (await findScope(services, id, operator)) ?? services.config.scopes[0] }
  const { events } = await deleteAccount(services, user, operator)
  await ensureOperatorEvent(services, user, operator, 'user.deleted', events)
}
