export type Child = Node | string | number | false | null | undefined | Child[]

export type Props<T> = Partial<Omit<T, 'innerHTML' | 'outerHTML' | 'style'>>

function nodes(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodes)
  if (child === false || child === null || child === undefined) return []
  return [typeof child === 'number' ? child.toLocaleString('en') : child]
}

/** The only way in which the console makes markup. Strings become text nodes, so users' text stays text. */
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
