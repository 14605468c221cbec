import { type Child, h } from './dom.ts'
import { form, type Values } from './form.ts'
import type { PageContext } from './page.ts'
import { announce, button } from './parts.ts'

interface Dialog {
  title: string
  explains?: string
  fields?: () => Child
  /** On the button that sends the form, where the opener's label will not do. */
  submit?: string
  danger?: boolean
  run(values: Values): Promise<unknown>
}

function open(label: string, { title, explains, fields, submit = label, danger, run }: Dialog): void {
  const dialog = h('dialog', { ariaLabel: title, onclose: () => dialog.remove() })
  // Cancel comes first, so that a stray Enter does nothing that cannot be undone.
  const buttons = h(
    'div',
    'row',
    button('Cancel', () => dialog.close()),
    h('button', danger ? 'danger' : 'primary', submit),
  )
  dialog.append(
    h('h2', {}, title),
    form(
      (values) => run(values).then(() => dialog.close()),
      [explains && h('p', {}, explains), fields?.()],
      buttons,
    ),
  )
  document.body.append(dialog)
  dialog.showModal()
}

export const dialogButton = (label: string, dialog: Dialog) =>
  button(`${label}…`, () => open(label, dialog), label === 'Delete' ? 'danger' : '')

interface Action extends Dialog {
  done: string
}

/**
 * A button for a change, which an operator who may only read does not get.
 * Afterwards the page loads again, unless `run` has gone to another.
 */
export function action(
  { canManage, reload }: PageContext,
  label: string,
  { done, run, ...dialog }: Action,
): Child {
  async function runAndShow(values: Values): Promise<void> {
    const from = location.hash
    await run(values)
    announce(done)
    if (location.hash === from) void reload()
  }
  return canManage && dialogButton(label, { ...dialog, run: runAndShow })
}
