// The service accepts a project only if that project knows the users in the database. So test users' ids have
// a prefix, and every test project claims to know such ids. A test database can then be reused, while a
// database with real users is still refused.

const ID_PREFIX = '7e577e57'

export const newTestUserId = (): string => ID_PREFIX + crypto.randomUUID().slice(ID_PREFIX.length)
export const isTestUserId = (id: string): boolean => id.startsWith(ID_PREFIX)
