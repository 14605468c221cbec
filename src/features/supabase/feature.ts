import { createClient, type SupabaseClient, type SupportedStorage } from '@supabase/supabase-js'
import { ConfigError, settingOf } from '../../base/config.ts'
import type { Scope } from '../../base/scope.ts'
import type { Caller } from '../../core/guard/authenticate.ts'
import type { Feature, Services } from '../../core/services.ts'
import { jwtOf } from '../../core/tokens/public-claims.ts'

type Known = { [Name in 'user' | 'claims']: Caller[Name] | null }

// biome-ignore lint/suspicious/noExplicitAny: as in supabase-js, an untyped client accepts any table
type AnyDatabase = any

export interface SupabaseClients {
  /**
   * Returns a supabase-js client that acts as the caller. Pass Hono's context behind a guard, or the result
   * of `authenticate`.
   */
  supabase<Database = AnyDatabase>(caller: Known | { var: Known }): SupabaseClient<Database>
  /** Returns a supabase-js client with the project's secret key, which bypasses row-level security. */
  supabaseAdmin<Database = AnyDatabase>(scope: Scope): SupabaseClient<Database>
}

/**
 * A storage that holds the caller's session, which the methods of `client.auth` ask for. We have no refresh token,
 * so the session must never look due for a refresh.
 */
function sessionOf(jwt: string, id: string): SupportedStorage {
  const session = { access_token: jwt, refresh_token: '', expires_at: Number.MAX_SAFE_INTEGER, user: { id } }
  return {
    getItem: (key) => (key.endsWith('-auth-token') ? JSON.stringify(session) : null),
    setItem() {},
    removeItem() {},
  }
}

function library({ project, fetch }: Services): SupabaseClients {
  // Each call creates a new client, so that nothing leaks between requests.
  const connect = (url: string, key: string, auth: object, headers = {}): AnyDatabase =>
    createClient(url, key, {
      auth: { autoRefreshToken: false, detectSessionInUrl: false, ...auth },
      global: { fetch, headers },
    })

  return {
    supabase(caller) {
      const { user, claims } = 'var' in caller ? caller.var : caller
      const jwt = claims && jwtOf(claims)
      if (!user || !jwt)
        throw new TypeError(
          'auth.supabase needs a signed-in caller: call it behind a guard, or with the result of authenticate',
        )
      const { config } = project(user.scope)
      if (!config.publishableKey)
        throw new ConfigError([
          `${settingOf(config, 'SUPABASE_PUBLISHABLE_KEY')} is not set, and auth.supabase needs it`,
        ])
      const client = connect(
        config.url,
        config.publishableKey,
        { storage: sessionOf(jwt, user.id) },
        { Authorization: `Bearer ${jwt}` },
      )
      // Realtime would otherwise hear of the session only after its first message may have left.
      void client.realtime.setAuth(jwt)
      return client
    },
    supabaseAdmin(scope) {
      const { config } = project(scope)
      return connect(config.url, config.secretKey, { persistSession: false })
    },
  }
}

/**
 * supabase-js clients for an app's handlers. The standalone service does not use them, so FEATURES omits
 * this.
 */
export const supabase = { name: 'supabase' as const, library } satisfies Feature
