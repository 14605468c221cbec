import { type Child, h } from './dom.ts'
import { form, type Values } from './form.ts'
import type { PageContext } from './page.ts'
import { announce, button } from './parts.ts'

interface Dialog {
  title: string
  explains?: string
  fields?: () => Child
  /** The submit button's label. It defaults to the label of the button that opens the dialog. */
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
 * A button that opens a dialog to make a change. Read-only operators do not see it. After the change the page
 * reloads, unless `run` has navigated away.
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
