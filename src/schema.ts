// The core tables, for joins and foreign keys. Import them into your schema, but do not export them
// from it again, or drizzle-kit will put them into your migrations too. If drizzle-kit made the
// tables and you adopted them, keep your own definitions as well, or it will drop them: see docs/adopt.md.

export { companies, companyCustomers, companyMembers } from './base/db/tables/companies.ts'
export { userProfiles, userPublicProfiles } from './base/db/tables/profiles.ts'
export { users } from './base/db/tables/users.ts'
