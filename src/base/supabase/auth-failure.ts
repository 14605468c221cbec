import { type ProjectConfig, settingOf } from '../config.ts'
import { Problem } from '../errors.ts'
import { SECOND } from '../time.ts'

export const UNREADABLE_HINT =
  'A user made by SQL often has NULL in a token column, or an infinite time. Find them in the project: ' +
  'select id from auth.users where num_nulls(confirmation_token, recovery_token, email_change, ' +
  'email_change_token_new, email_change_token_current, email_change_confirm_status, phone_change, ' +
  'phone_change_token, reauthentication_token, aud, role, created_at, updated_at) > 0 ' +
  'or not isfinite(greatest(banned_until, email_confirmed_at, phone_confirmed_at, last_sign_in_at, created_at, updated_at)) ' +
  "or jsonb_typeof(raw_user_meta_data) not in ('object', 'null') or jsonb_typeof(raw_app_meta_data) not in ('object', 'null')"

function causeOf(project: ProjectConfig, { ok, status }: Response): string {
  const url = settingOf(project, 'SUPABASE_URL')
  if (ok) return `unexpected reply; check ${url}`
  if (status === 401 || status === 403)
    return `status ${status}; ${settingOf(project, 'SUPABASE_SECRET_KEY')} is not a secret key of the project at ${url}`
  return status === 402 ? 'status 402; Supabase has restricted the project' : `status ${status}; check ${url}`
}

/** Supabase's gateway answers 540 for a paused project, which only its owner can restore. */
const PAUSED = 540

/** Auth did not answer, or its answer was unusable. */
export class AuthFailure extends Problem {
  /** Whether asking again may help, as it will not with a wrong key or URL. */
  readonly transient: boolean
  readonly refusesKey: boolean
  /** In milliseconds, how long Auth has asked us to wait. */
  readonly askedWait: number
  readonly authStatus?: number

  constructor(project: ProjectConfig, response?: Response) {
    const status = response?.status
    const transient = !status || status === 408 || status === 429 || status >= 500
    const outage = !status
      ? 'no answer'
      : `status ${status}${status === PAUSED ? '; the project is paused' : ''}`
    super(transient ? 'auth_unavailable' : 'misconfigured', {
      reason: transient || !response ? outage : causeOf(project, response),
    })
    this.authStatus = status
    this.refusesKey = status === 401 || status === 403
    this.transient = transient
    this.askedWait = (Number(response?.headers.get('retry-after')) || 0) * SECOND
  }
}

/** Auth is up, but cannot load some user's row. */
export class UnreadableUser extends Problem {
  constructor() {
    super('auth_refused', { detail: 'Supabase cannot read this user.', reason: UNREADABLE_HINT })
  }
}

export const isAuthTrouble = (error: unknown): error is AuthFailure | UnreadableUser =>
  error instanceof AuthFailure || error instanceof UnreadableUser

/** Why Auth, although it is up, answers 500 to a change. Its own message says only which step failed. */
export function failedChange(message: string): Problem {
  const hint = /loading|finding/.test(message)
    ? UNREADABLE_HINT
    : /sending/.test(message)
      ? "Check the project's SMTP settings and its send-email hook."
      : "A foreign key to auth.users, or a trigger on it, most likely blocks the change. The project's Postgres log names it."
  // A trigger's own exception is passed on by Auth, and may hold anything.
  const step = /^(Database error|Error) [a-z' ]+$/.test(message) ? message : 'status 500'
  return new Problem('auth_refused', { reason: `${step}. ${hint}` })
}
