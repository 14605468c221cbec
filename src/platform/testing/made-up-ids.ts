// A scope accepts only a project that knows its users. So every test project knows the users of earlier
// ones, by their ids, and a test database can be used again. One with real users is still refused.

const MARK = '7e577e57'

export const madeUpId = (): string => MARK + crypto.randomUUID().slice(MARK.length)
export const isMadeUp = (id: string): boolean => id.startsWith(MARK)
