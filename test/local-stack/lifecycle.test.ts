import { describe, expect, test, vi } from 'vitest'
import { signUp } from '../../dev/story.ts'
import { PNG } from '../support/files.ts'
import { callerAt, request } from '../support/http.ts'
import { lifecycle } from '../support/lifecycle.ts'
import { useLocalStack } from '../support/local-stack.ts'

const stack = useLocalStack()

// `npm run test:live` runs the same against a real Supabase, which keeps the stand-ins honest.
describe('against the dev stack', () => lifecycle(stack, { webhooks: true }))

test("an avatar can be fetched from lite's Storage until it is removed", async () => {
  const ann = callerAt(`${stack.url}/api/client`, (await signUp(stack.client, 'avatar@example.com')).token)
  const { avatarUrl } = (await ann.put('/me/avatar', PNG)).body
  expect((await request(avatarUrl)).bytes).toEqual(new Uint8Array(PNG))
  await ann.delete('/me/avatar')
  await vi.waitFor(async () => expect((await request(avatarUrl)).status).toBeGreaterThanOrEqual(400), 5000)
})
