import { change, segment } from './api.ts'
import { action } from './dialog.ts'
import { input, type Values } from './form.ts'
import type { PageContext } from './page.ts'

export function recordActions(userId: string, name: string, context: PageContext) {
  const user = `/users/${userId}`
  const grantAt = ({ kind, key }: Values) => `${user}/grants/${segment(kind)}/${segment(key)}`
  const idAt = (system?: string) => `${user}/external-ids/${segment(system)}`
  const requiredInput = (label: string, name: string, placeholder = '') =>
    input(label, name, { required: true, placeholder })

  return {
    addGrant: action(context, 'Grant', {
      title: `Add a grant for ${name}`,
      fields: () => [requiredInput('Kind', 'kind', 'entitlement'), requiredInput('Key', 'key', 'pro')],
      run: (grant) => change('PUT', grantAt(grant)),
      done: 'Granted.',
    }),
    changeBalance: action(context, 'Change a balance', {
      title: `Change a balance of ${name}`,
      explains:
        'A negative amount is deducted. An entry cannot be removed. Repeating a reference adds no second entry.',
      fields: () => [
        requiredInput('Ledger', 'ledger', 'credit'),
        requiredInput('Amount', 'amount', '12.50'),
        input('Reference', 'idempotencyKey', { required: true, value: `console-${Date.now()}` }),
      ],
      submit: 'Add',
      async run({ ledger, ...entry }) {
        const status = await change('POST', `${user}/ledgers/${segment(ledger)}/entries`, entry)
        return status === 200 && 'Nothing was added: an entry with this reference exists.'
      },
      done: 'Added.',
    }),
    setExternalId: action(context, 'Set an external id', {
      title: `Set the id of ${name} in another system`,
      explains: "This replaces the user's current id in that system.",
      fields: () => [requiredInput('System', 'system', 'stripe'), requiredInput('Value', 'value')],
      submit: 'Save',
      run: ({ system, value }) => change('PUT', idAt(system), { value }),
      done: 'Saved.',
    }),
    revoke: ({ kind, key }: { kind: string; key: string }) =>
      action(context, 'Revoke', {
        title: `Revoke ${kind} ${key} from ${name}?`,
        danger: true,
        run: () => change('DELETE', grantAt({ kind, key })),
        done: 'Revoked.',
      }),
    forget: ({ system }: { system: string }) =>
      action(context, 'Forget', {
        title: `Forget the id of ${name} in ${system}?`,
        danger: true,
        run: () => change('DELETE', idAt(system)),
        done: 'Forgotten.',
      }),
  }
}
