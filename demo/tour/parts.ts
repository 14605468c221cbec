import { type Child, fill, h } from '../../src/features/console/browser/dom.ts'

// The tour and the inbox are the demo's stage, and not front ends to copy. They use the console's helpers.
export { type Child, fill, h }

export function messageOf(error: unknown): string {
  if (error instanceof TypeError) return 'The server cannot be reached. Is `npm run dev` still running?'
  return error instanceof Error ? error.message : 'Something went wrong.'
}

/** With no error, it clears the last one. */
export const showError = (error?: unknown) =>
  fill('#notice', error !== undefined && h('p', 'notice bad', messageOf(error)))
