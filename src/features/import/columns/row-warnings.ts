import { setOf, simplify, wordsOf } from '../../../base/words.ts'
import type { Line } from '../formats/table.ts'
import { textOf } from './cell.ts'
import type { Layout } from './layout.ts'
import type { Row } from './row.ts'
import { affirmations, bans, statuses } from './words.ts'

const [banWords, statusWords, yes] = [setOf(bans), setOf(statuses), setOf(`${affirmations}, y, x, 1`)]

function aboutLines(warning: string, lines: number[]): string[] {
  const more = lines.length > 10 ? ` and ${lines.length - 10} more` : ''
  return lines.length > 0 ? [`${warning}: line ${lines.slice(0, 10).join(', ')}${more}.`] : []
}

/** Gathers what staff should know about single rows. */
export function createRowWarnings({ headerCells, columns }: Layout) {
  const headedBy = (words: Set<string>) =>
    headerCells.flatMap(({ text }, column) => {
      const header = wordsOf(text.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2'))
      return [simplify(text), ...header].some((word) => words.has(word)) ? column : []
    })
  const [banColumns, statusColumns] = [headedBy(banWords), headedBy(statusWords)]
  const [remarks, hidden, blocked]: [number[], number[], number[]] = [[], [], []]
  let hasNumbers = false

  return {
    add({ line, cells, isHidden }: Line, row: Row): void {
      const says = (column: number, words: Set<string>) => words.has(simplify(textOf(cells[column])))
      if (row.hasRemark && !row.fault) remarks.push(line)
      if (isHidden) hidden.push(line)
      if (
        banColumns.some((column) => says(column, yes) || says(column, banWords)) ||
        statusColumns.some((column) => says(column, banWords))
      )
        blocked.push(line)
      hasNumbers ||= columns.phone.some((column) => typeof cells[column] === 'number')
    },
    list: (skipped: number[]): string[] => [
      ...aboutLines('Totals, footers and repeated headers were left out', skipped),
      ...aboutLines('Words in place of an email or a phone were read as a blank', remarks),
      ...aboutLines('Rows that are hidden in the sheet, as by a filter, were read like the others', hidden),
      ...aboutLines('An import bans nobody, so ban those whom the file marks as blocked', blocked),
      ...(hasNumbers
        ? [
            'Some phones are stored as numbers, which drops a leading 0 or +. Format the column as text to keep it.',
          ]
        : []),
    ],
  }
}
