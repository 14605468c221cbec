import { settingOf } from '../../base/config.ts'
import type { Scope } from '../../base/scope.ts'
import { AuthFailure } from '../../base/supabase/auth-failure.ts'
import { fail } from '../../core/monitoring/finding.ts'
import type { Services } from '../../core/services.ts'
import { type Fault, refusedKey } from '../../core/status/faults.ts'

async function askAuth({ project }: Services, scope: Scope): Promise<Fault[]> {
  try {
    // An id that nobody has is the cheapest question that needs the key.
    await project(scope).auth.getUser(crypto.randomUUID())
    return []
  } catch (error) {
    if (!(error instanceof AuthFailure)) throw error
    if (error.refusesKey) return [{ name: 'secret_key', scope, finding: refusedKey(scope) }]
    const finding = fail(
      `${scope}: Auth's admin API does not answer (${error.reason}), so links and erasures wait`,
      `Check that the project is up and not paused, and check ${settingOf({ name: scope }, 'SUPABASE_URL')}.`,
    )
    return [{ name: 'auth', scope, finding }]
  }
}

/** Asks each project now, so that a fault shows at once and goes at once. */
export async function authFaults(services: Services): Promise<Fault[]> {
  return (await Promise.all(services.config.scopes.map((scope) => askAuth(services, scope)))).flat()
}
