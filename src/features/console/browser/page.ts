import type { Child } from './dom.ts'

export interface PageContext {
  path: string
  query: URLSearchParams
  canManage: boolean
  /** The projects that are set up. */
  scopes: string[]
  /** Of the features that have pages of their own, those that are on. */
  features: string[]
  reload(): Promise<void>
}

export interface Page {
  title: string
  content: Child
}
