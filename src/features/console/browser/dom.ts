export type Child = Node | string | number | false | null | undefined | Child[]

export type Props<T> = Partial<Omit<T, 'innerHTML' | 'outerHTML' | 'style'>>

function nodes(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodes)
  if (child === false || child === null || child === undefined) return []
  return [typeof child === 'number' ? child.toLocaleString('en') : child]
}

/**
 * All of the console's markup is made here. Strings become text nodes, so user input is never read as HTML.
 */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  props: Props<HTMLElementTagNameMap[Tag]> | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(
    document.createElement(tag),
    typeof props === 'string' ? { className: props } : props,
  )
  element.append(...nodes(children))
  return element
}

export function fill(selector: string, ...children: Child[]): void {
  document.querySelector(selector)?.replaceChildren(...nodes(children))
}
