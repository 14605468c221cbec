import { Problem } from '../../../base/errors.ts'

/**
 * The memory that one import may still take. Whatever it keeps is counted first, by an estimate in bytes, so a file
 * that would end the process is refused instead. `test/faults/import-memory.test.ts` checks the estimates.
 */
export class Memory {
  left: number

  constructor(bytes: number) {
    this.left = bytes
  }

  take(bytes: number): void {
    this.left -= bytes
    if (this.left >= 0) return
    const detail =
      'The file, with the customer records that it must be compared with, needs more memory than this server has. Split it.'
    throw new Problem('too_large', { detail, reason: 'an import needs more memory than the heap has' })
  }
}

/** A string has a header, and may take two bytes for each character. */
export const sizeOfText = (text: string): number => 24 + 2 * text.length
