import { createClient, type SupabaseClient } from '@supabase/supabase-js'
import type { ProjectConfig } from '../config.ts'

/** Gives every call the project's secret key and a deadline. */
export function withSecretKey(project: ProjectConfig, send: typeof fetch, timeout: number): typeof fetch {
  const bearer = `Bearer ${project.secretKey}`
  return (input, init) => {
    const headers = new Headers(init?.headers)
    headers.set('apikey', project.secretKey)
    // A legacy key is a JWT and goes in both headers. A new one is not, and belongs in `apikey` alone.
    if (project.secretKey.startsWith('sb_') && headers.get('authorization') === bearer) {
      headers.delete('authorization')
    }
    // A redirect would carry the key to another host.
    return send(input, { ...init, headers, redirect: 'manual', signal: AbortSignal.timeout(timeout) })
  }
}

export function createSupabase(project: ProjectConfig, send: typeof fetch, timeout: number): SupabaseClient {
  return createClient(project.url, project.secretKey, {
    auth: { persistSession: false, autoRefreshToken: false, detectSessionInUrl: false },
    global: { fetch: withSecretKey(project, send, timeout) },
  })
}
