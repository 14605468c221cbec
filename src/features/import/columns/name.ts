import { isNamePlaceholder } from '../../../base/person/placeholders.ts'
import type { Line } from '../formats/table.ts'
import { textOf } from './cell.ts'
import { nameParts } from './column-fields.ts'
import type { Layout } from './layout.ts'

const spaced = (text: string) => ` ${text.toLowerCase().replaceAll(',', '')} `

/**
 * Whether a name of several words already contains `part`, as "Bo Ek" contains "Ek". A single word never
 * does, because "Martín" beside "Martín" is a first and a last name.
 */
export const repeats = (whole: string, part: string): boolean =>
  part !== '' && whole.includes(' ') && spaced(whole).includes(spaced(part))

function firstGiven(cells: Line['cells'], columns: number[]): string {
  for (const column of columns) {
    const text = textOf(cells[column])
    if (text && !isNamePlaceholder(text)) return text
  }
  return ''
}

function joinParts(cells: Line['cells'], { columns, mayBeWhole }: Layout): string {
  const whole = mayBeWhole ? firstGiven(cells, columns[mayBeWhole]) : ''
  let joined = ''
  for (const field of nameParts) {
    const text = firstGiven(cells, columns[field])
    if (!text || (field !== mayBeWhole && repeats(whole, text))) continue
    // A suffix alone is no name.
    if (joined) joined += ` ${text}`
    else if (field !== 'suffix') joined = text
  }
  return joined
}

/** Returns the whole-name cell, unless the joined parts contain all of its words and more. */
export function readName(cells: Line['cells'], layout: Layout): string {
  const whole = firstGiven(cells, layout.columns.name)
  const joined = joinParts(cells, layout)
  if (!whole) return joined || firstGiven(cells, layout.fallbackNames)
  const saysMore = joined.length > whole.length && whole.split(' ').every((word) => repeats(joined, word))
  return saysMore ? joined : whole
}
