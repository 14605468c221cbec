import type { User } from 'supabase-auth-sync/client'
import { Action, Folded, Form, Input, Submit } from '../ui/parts.tsx'
import { api } from './api.ts'

export function Profile({ me }: { me: User }) {
  async function save({ name = '' }, form: HTMLFormElement) {
    if (name !== (me.globalName ?? '')) await api.me.$patch({ json: { globalName: name } })
    const picture = new FormData(form).get('picture')
    if (picture instanceof File && picture.name) await api.me.avatar.$put({}, { init: { body: picture } })
  }

  return (
    <Folded title="Name and avatar">
      {/* The key starts the form afresh once the stored values change. */}
      <Form key={`${me.globalName} ${me.avatarUrl}`} title="Name and avatar" run={save}>
        <Input label="Name" name="name" defaultValue={me.globalName ?? ''} autoComplete="name" />
        <Input label="Avatar" name="picture" type="file" accept="image/png,image/jpeg,image/webp" />
        <Submit>Save</Submit>
      </Form>
      {me.avatarUrl && (
        <Action run={() => api.me.$patch({ json: { avatarUrl: null } })}>Remove the avatar</Action>
      )}
    </Folded>
  )
}
