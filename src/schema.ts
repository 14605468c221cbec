// The core tables, for joins and foreign keys. Import them into your schema, but do not export them
// from it again, or drizzle-kit will put them into your migrations too.

export { companies, companyCustomers, companyMembers } from './db/tables/companies.ts'
export { userProfiles, userPublicProfiles } from './db/tables/profiles.ts'
export { users } from './db/tables/users.ts'
