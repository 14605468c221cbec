import type { core } from 'zod'

/** One of Zod's issues, or one of ours, which has no code. */
export type Issue = core.$ZodIssue | { code?: undefined; path: PropertyKey[]; message: string }

const kinds: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object',
  record: 'an object',
  date: 'a date',
}

const formats: Record<string, string> = {
  guid: 'an id, such as 6f1c0a52-3b7e-4c59-9d1a-0e8f2b4c7a13',
  datetime: 'a time with its offset, such as 2030-01-31T09:30:00Z',
  date: 'a date, such as 2030-01-31',
  email: 'an email address',
  url: 'a whole URL',
}

function describeLimit(side: 'at least' | 'at most', limit: number | bigint, origin: string): string {
  const amount = `${side} ${limit.toLocaleString('en')}`
  if (origin === 'date') return side === 'at most' ? 'Must be earlier' : 'Must be later'
  if (origin !== 'string' && origin !== 'array') return `Must be ${amount}`
  if (side === 'at least' && limit === 1) return 'Must not be empty'
  return `Must have ${amount} ${origin === 'string' ? 'characters' : 'items'}`
}

function describe(issue: Issue): string {
  // Our schemas word their own rules. All else is the validator's text, in whichever language the app has set.
  if (!issue.code || issue.message.startsWith('Must ')) return issue.message
  switch (issue.code) {
    case 'custom':
      return issue.message === 'Invalid input' ? 'This value is not allowed' : issue.message
    case 'invalid_type':
      return /undefined$/.test(issue.message)
        ? 'This is required'
        : `Must be ${kinds[issue.expected] ?? 'of another type'}`
    case 'too_small':
      return describeLimit('at least', issue.minimum, issue.origin)
    case 'too_big':
      return describeLimit('at most', issue.maximum, issue.origin)
    case 'invalid_format':
      return `Must be ${formats[issue.format] ?? 'in the expected format'}`
    case 'invalid_value':
      return `Must be one of: ${issue.values.join(', ')}`
    case 'unrecognized_keys':
      return 'This field is unknown or read-only'
    default:
      return 'This value is not allowed'
  }
}

/** A sentence that an app can show beside the field. */
export const fieldMessage = (issue: Issue): string => describe(issue).replace(/(?<!\.)$/, '.')
