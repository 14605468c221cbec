import type { Child } from './dom.ts'

export interface PageContext {
  query: URLSearchParams
  canManage: boolean
  reload(): Promise<void>
}

export interface Page {
  title: string
  content: Child
}
