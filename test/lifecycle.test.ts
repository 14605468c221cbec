import { describe } from 'vitest'
import { lifecycle } from './support/lifecycle.ts'
import { useLocalStack } from './support/local-stack.ts'

const stack = useLocalStack()

// `npm run test:live` runs the same against a real Supabase, which keeps the stand-ins honest.
describe('against the dev stack', () => lifecycle(stack, { webhooks: true }))
