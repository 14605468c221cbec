import type { Child } from './dom.ts'

export interface PageContext {
  path: string
  query: URLSearchParams
  canManage: boolean
  /** The projects that are set up. */
  scopes: string[]
  /** The enabled features, among those that have pages of their own. */
  features: string[]
  reload(): Promise<void>
}

export interface Page {
  title: string
  content: Child
}
