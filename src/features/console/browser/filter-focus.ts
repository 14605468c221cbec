const controls = () => [
  ...document.querySelectorAll<HTMLInputElement>('[role=search] :is(input, select, button)'),
]

/**
 * A search re-renders the page. If a filter has the focus, this returns a function that restores the focus,
 * and any text typed meanwhile, on the new page. That function returns false if the filter is gone.
 */
export function saveFilterFocus(): (() => boolean) | undefined {
  const index = controls().findIndex((control) => control.matches(':focus'))
  const before = controls()[index]
  if (!before) return
  const sent = before.value

  return () => {
    const after = controls()[index]
    if (!after) return false
    if (before.value !== sent) after.value = before.value
    after.focus()
    if (after.type === 'search') after.setSelectionRange(before.selectionStart, before.selectionEnd)
    return true
  }
}
