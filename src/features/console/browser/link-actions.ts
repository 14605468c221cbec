import type { FullCustomer } from '../../companies/feature.ts'
import { ask, change } from './api.ts'
import { action, dialogButton, tell } from './dialog.ts'
import type { Child } from './dom.ts'
import { input } from './form.ts'
import type { PageContext } from './page.ts'
import { copyable, when } from './parts.ts'
import { findUser } from './users.ts'

export function linkActions(
  { id, userId, companyName }: FullCustomer,
  name: string,
  context: PageContext,
): Child {
  const [path, record] = [`/customers/${id}`, `${name} at ${companyName}`]
  if (userId)
    return action(context, 'Unlink', {
      title: `Unlink the record of ${record}?`,
      explains: 'The account loses access to it, and is not linked to it by email again.',
      danger: true,
      run: () => change('DELETE', `${path}/link`),
      done: 'Unlinked.',
    })

  return (
    context.canManage &&
    context.scopes.includes('client') && [
      action(context, 'Link', {
        title: `Link the record of ${record}`,
        explains:
          'The account gets access to the record, with no proof. Do this only if you know that it is theirs.',
        fields: () => input("Client's email or id", 'client', { required: true }),
        run: async ({ client }) =>
          change('PUT', `${path}/link`, { userId: await findUser('client', client) }),
        done: 'Linked.',
      }),
      dialogButton('Claim code', {
        title: `Make a claim code for ${record}`,
        explains: 'Whoever enters it in the app gets the record. It replaces any earlier code.',
        submit: 'Make a code',
        async run() {
          const { code, expiresAt } = await ask<{ code: string; expiresAt: string }>('POST', `${path}/claim`)
          tell(
            `The claim code for ${record}`,
            copyable(code),
            ' It is shown only now, and expires ',
            when(expiresAt),
            '.',
          )
        },
      }),
    ]
  )
}
