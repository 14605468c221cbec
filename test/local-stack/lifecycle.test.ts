import { describe, expect, test, vi } from 'vitest'
import { signUp } from '../../dev/story.ts'
import { PNG } from '../support/files.ts'
import { callerAt, request } from '../support/http.ts'
import { lifecycle, stepsOf } from '../support/lifecycle.ts'
import { useLocalStack } from '../support/local-stack.ts'

const stack = useLocalStack()

// `npm run test:live` runs the same against a real Supabase, which keeps the stand-ins honest.
describe('against the dev stack', () => lifecycle(stack, { webhooks: true }))

test('the admin API writes in the steps recorded from Auth 2.196', async () => {
  const { sql } = stack.client
  const { admin } = stack.client.admin.auth
  await sql`
    create table public.sent (n serial, payload jsonb);
    create function public.keep() returns trigger language plpgsql
      as 'begin insert into public.sent (payload) values (new.payload); return null; end';
    create trigger keep after insert on auth_sync_outbox.message for each row execute function public.keep()`.simple()

  const ann = { email: 'steps@example.com', email_confirm: true, user_metadata: { name: 'Ann' } }
  const { id } = (await admin.createUser(ann)).data.user
  await admin.updateUserById(id, { email: 'next@example.com', email_confirm: true, ban_duration: '1h' })
  await admin.updateUserById(id, { ban_duration: 'none' })
  await admin.deleteUser(id, true)
  await admin.deleteUser(id)

  const sent = await sql`
    select payload from public.sent where ${id} in (payload #>> '{record,id}', payload #>> '{old_record,id}') order by n`
  expect(stepsOf(sent.map((row) => row.payload))).toEqual([
    ...['INSERT', 'email_confirmed_at'],
    ...['email_confirmed_at', 'email', 'banned_until'],
    'banned_until',
    ...['deleted_at email phone', 'raw_user_meta_data', 'raw_app_meta_data'],
    'DELETE',
  ])
})

test("an avatar can be fetched from lite's Storage until it is removed", async () => {
  const ann = callerAt(`${stack.url}/api/client`, (await signUp(stack.client, 'avatar@example.com')).token)
  const { avatarUrl } = (await ann.put('/me/avatar', PNG)).body
  expect((await request(avatarUrl)).bytes).toEqual(new Uint8Array(PNG))
  await ann.delete('/me/avatar')
  await vi.waitFor(async () => expect((await request(avatarUrl)).status).toBeGreaterThanOrEqual(400), 5000)
})
