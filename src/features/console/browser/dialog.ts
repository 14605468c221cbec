import { hasCode } from './api-error.ts'
import { type Child, h } from './dom.ts'
import { form, type Values } from './form.ts'
import type { PageContext } from './page.ts'
import { announce, button, messageOf } from './parts.ts'

interface Dialog {
  title: string
  explains?: string
  fields?: () => Child
  /** The submit button's label. It defaults to the label of the button that opens the dialog. */
  submit?: string
  danger?: boolean
  run(values: Values): Promise<unknown>
}

/** A dialog belongs to its page, so it closes when the page changes. */
function show(title: string, ...content: Child[]): HTMLDialogElement {
  const dialog = h('dialog', { ariaLabel: title }, h('h2', {}, title), content)
  const close = () => dialog.close()
  addEventListener('hashchange', close)
  dialog.onclose = () => {
    removeEventListener('hashchange', close)
    dialog.remove()
  }
  document.body.append(dialog)
  dialog.showModal()
  return dialog
}

/** For what must be read before it goes, unlike a notice. */
export function tell(title: string, ...message: Child[]): void {
  const dialog = show(
    title,
    h(
      'div',
      'stack',
      h('p', { role: 'alert' }, message),
      h(
        'div',
        'row',
        button('Close', () => dialog.close()),
      ),
    ),
  )
}

export function open(label: string, { title, explains, fields, submit = label, danger, run }: Dialog): void {
  const cancel = button('Cancel', () => dialog.close())
  const go = h('button', danger ? 'danger' : 'primary', submit)

  async function runToItsEnd(values: Values): Promise<void> {
    // A request that has left cannot be called back.
    cancel.disabled = true
    go.textContent = 'Working…'
    try {
      await run(values)
      dialog.close()
    } catch (error) {
      if (dialog.open) throw error
      if (!hasCode(error, 'insufficient_aal')) tell(`That did not work: ${title}`, messageOf(error))
    } finally {
      cancel.disabled = false
      go.textContent = submit
    }
  }

  // Cancel comes first, so that a stray Enter does nothing that cannot be undone.
  const dialog = show(
    title,
    form(runToItsEnd, [explains && h('p', {}, explains), fields?.()], h('div', 'row', cancel, go)),
  )
  dialog.oncancel = (event) => cancel.disabled && event.preventDefault()
}

export const dialogButton = (label: string, dialog: Dialog) =>
  button(`${label}…`, () => open(label, dialog), label === 'Delete' ? 'danger' : '')

interface Action extends Dialog {
  /** The notice. If `run` returns a text, that takes its place. */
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
    const result = await run(values)
    announce(typeof result === 'string' ? result : done)
    if (location.hash === from) void reload()
  }
  return canManage && dialogButton(label, { ...dialog, run: runAndShow })
}
