import { createClient } from '@supabase/supabase-js'
import { type BusinessApi, businessApi } from 'supabase-auth-sync/client'
import { notify } from '../ui/notice.tsx'

export const supabase = createClient(
  process.env.BUSINESS_SUPABASE_URL ?? '',
  process.env.BUSINESS_SUPABASE_PUBLISHABLE_KEY ?? '',
  // Both local projects are on 127.0.0.1, so by default they would share one stored session.
  { auth: { storageKey: 'business' } },
)

export const api = businessApi(process.env.SERVICE_URL ?? '', supabase, {
  async onSignedOut(error) {
    await supabase.auth.signOut({ scope: 'local' })
    if (error.code !== 'missing_token') notify(`${error.message} (${error.status} ${error.code})`, 'bad')
  },
})

export const inCompany: BusinessApi['companies'][':companyId'] = api.companies[':companyId']
