import type { Result } from 'hono/router'
import { TrieRouter } from 'hono/router/trie-router'

/**
 * Hono's fast router cannot hold our routes, and its trie takes a twentieth of a request's time. So the match
 * for each path without parameters, such as `/api/client/me`, is cached.
 */
export class CachingRouter<T> extends TrieRouter<T> {
  /** By path and then by method. Only the routes' own paths are keys, so callers cannot make it grow. */
  private readonly matches = new Map<string, Map<string, Result<T>>>()

  override add(method: string, path: string, handler: T): void {
    super.add(method, path, handler)
    if (!/[:*]/.test(path)) this.matches.set(path, new Map())
  }

  override match(method: string, path: string): Result<T> {
    const byMethod = this.matches.get(path)
    const match = byMethod?.get(method) ?? super.match(method, path)
    byMethod?.set(method, match)
    return match
  }
}
