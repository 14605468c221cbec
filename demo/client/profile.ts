import type { User } from 'supabase-auth-sync/client'
import { avatar, folded, form, h, input, submit } from '../ui/parts.ts'
import { api } from './api.ts'

export const profileHeader = (me: User) =>
  h(
    'div',
    'profile',
    avatar(me.globalName, me.avatarUrl),
    h('h1', {}, me.globalName ? `Hello, ${me.globalName}` : 'Hello'),
    h('small', {}, me.email),
  )

export function profileSection(me: User, onSaved: () => Promise<void>): Node {
  async function save({ name = '' }, data: FormData) {
    const picture = data.get('picture')
    if (picture instanceof File && picture.name) await api.me.avatar.$put({}, { init: { body: picture } })
    if (name !== (me.globalName ?? '')) await api.me.$patch({ json: { globalName: name } })
    await onSaved()
  }

  return folded(
    'Name and avatar',
    form(
      'Name and avatar',
      save,
      input('Name', 'name', { value: me.globalName ?? '', autocomplete: 'name' }),
      input('Avatar', 'picture', { type: 'file', accept: 'image/png,image/jpeg,image/webp' }),
      submit('Save'),
    ),
  )
}
