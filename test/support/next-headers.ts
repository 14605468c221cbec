/** The headers of the request in progress, as `next/headers` gives them: read-only, over a private plain object. */
export const current = { headers: {} }

export async function headers() {
  const all = current.headers
  return {
    headers: all,
    get: (name) => all[name.toLowerCase()] ?? null,
    has: (name) => name.toLowerCase() in all,
  }
}
