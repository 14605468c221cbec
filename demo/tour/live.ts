import { type Child, h, messageOf } from './parts.ts'

/**
 * An element that shows what `load` gives. It is drawn again only when
 * the data changes, so that polling does not take the focus away. Polling ends when it leaves the page.
 */
export function live<T>(load: () => Promise<T>, draw: (data: T) => Child, pollEvery?: number) {
  const element = h('div')
  let shown: string | undefined
  let latest = 0

  async function refresh(): Promise<void> {
    const turn = ++latest
    try {
      const data = await load()
      if (turn !== latest || JSON.stringify(data) === shown) return
      shown = JSON.stringify(data)
      element.replaceChildren(h('div', 'stack', draw(data)))
    } catch (error) {
      if (turn !== latest) return
      shown = undefined
      element.replaceChildren(h('p', 'problem', messageOf(error)))
    }
  }

  async function poll(): Promise<void> {
    await refresh()
    if (pollEvery) setTimeout(() => element.isConnected && poll(), pollEvery)
  }
  void poll()
  return Object.assign(element, { refresh })
}
