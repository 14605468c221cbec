const controls = () => [
  ...document.querySelectorAll<HTMLInputElement>('[role=search] :is(input, select, button)'),
]

/**
 * Searching draws the page anew. If a filter has the focus, this gives a function that hands the focus to
 * that filter on the new page, with whatever was typed meanwhile, and says whether it could.
 */
export function holdFilterFocus(): (() => boolean) | undefined {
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
