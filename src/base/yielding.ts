/** Lets waiting requests run. */
export function yieldToEventLoop(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve))
}

export async function forEachYielding<T>(
  items: Iterable<T>,
  visit: (item: T) => void,
  every = 1000,
): Promise<void> {
  let visited = 0
  for (const item of items) {
    visit(item)
    if (++visited % every === 0) await yieldToEventLoop()
  }
}
