import { createClient } from '@supabase/supabase-js'
import { clientApi } from 'supabase-auth-sync/client'
import { notify } from '../ui/notice.tsx'

export const supabase = createClient(
  process.env.CLIENT_SUPABASE_URL ?? '',
  process.env.CLIENT_SUPABASE_PUBLISHABLE_KEY ?? '',
  // Both local projects are on 127.0.0.1, so by default they would share one stored session.
  { auth: { storageKey: 'client' } },
)

export const api = clientApi(process.env.SERVICE_URL ?? '', supabase, {
  async onSignedOut(error) {
    await supabase.auth.signOut({ scope: 'local' })
    if (error.code !== 'missing_token') notify(`${error.message} (${error.status} ${error.code})`, 'bad')
  },
})
