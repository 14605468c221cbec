export type { Role } from './base/db/tables/companies.ts'
export type { Customer, CustomerEnv, MemberEnv } from './features/companies/feature.ts'
export * from './features/index.ts'
export { supabase } from './features/supabase/feature.ts'
