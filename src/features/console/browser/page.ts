import type { Child } from './dom.ts'

export interface PageContext {
  query: URLSearchParams
  canManage: boolean
  /** The projects that are set up. */
  scopes: string[]
  reload(): Promise<void>
}

export interface Page {
  title: string
  content: Child
}
