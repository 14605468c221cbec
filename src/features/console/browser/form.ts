import { type Child, h, type Props } from './dom.ts'
import { messageOf } from './parts.ts'

export type Values = Record<string, string>

export const field = (label: string, control: Node) => h('label', {}, h('span', {}, label), control)

export const input = (label: string, name: string, props: Props<HTMLInputElement> = {}) =>
  field(label, h('input', { name, autocomplete: 'off', ...props }))

export const checkbox = (label: string, name: string, checked = false) =>
  h('label', 'check', h('input', { type: 'checkbox', name, checked }), label)

export function select(label: string, name: string, options: Values, chosen?: string | null): Node {
  const choices = Object.entries(options).map(([value, text]) =>
    h('option', { value, selected: value === chosen }, text),
  )
  return field(label, h('select', { name }, choices))
}

/** A form that shows its own errors, and ignores a second submit while the first is running. */
export function form(
  submit: (values: Values) => Promise<void>,
  fields: Child,
  buttons: Child,
): HTMLFormElement {
  const problem = h('p', { className: 'problem', role: 'alert' })
  const element = h('form', 'stack', fields, problem, buttons)
  element.onsubmit = async (event) => {
    event.preventDefault()
    if (element.ariaBusy) return
    element.ariaBusy = 'true'
    problem.textContent = ''
    try {
      await submit(
        Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, String(value)])),
      )
    } catch (error) {
      problem.textContent = messageOf(error)
    }
    element.ariaBusy = null
  }
  return element
}
