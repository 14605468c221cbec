// The service accepts a project only if that project knows the users in the database. So test users' ids have
// a prefix, and every test project claims to know such ids. A test database can then be reused, while a
// database with real users is still refused.

const MARK = '7e577e57'

export const madeUpId = (): string => MARK + crypto.randomUUID().slice(MARK.length)
export const isMadeUp = (id: string): boolean => id.startsWith(MARK)
