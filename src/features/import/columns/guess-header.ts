import { setOf, simplify, wordsOf } from '../../../base/words.ts'
import { isFilled, type Line } from '../formats/table.ts'
import { textOf } from './cell.ts'
import type { Field } from './column-fields.ts'
import { createSamples, digitsIn, isContact, isEmail, isName, mayBePhone, mostly } from './column-values.ts'
import { type ColumnAssignment, type Header, MAX_WIDTH, type NamedColumns } from './header.ts'
import { repeats } from './name.ts'
import { parseHeaderCell } from './vocabulary.ts'
import { salutations } from './words.ts'

const notNames = setOf(salutations)
const isPersonsName = (text: string) => isName(text.replace(',', '')) && !notNames.has(simplify(text))

/** Reads adjacent name columns as either a whole name, or a first, optional middle and last name. */
function nameAssignments([first, ...rest]: number[], rows: Line[]): [Field, number | undefined][] {
  if (first === undefined) return []
  const inMost = (fits: (cell: (column: number) => string) => boolean) =>
    mostly(rows, ({ cells }) => fits((column) => textOf(cells[column])))
  const isWhole = !inMost((cell) => !cell(first).includes(' ')) || rest.length === 0
  const whole = [first, ...rest].find((one) =>
    [first, ...rest].some((part) => part !== one && inMost((cell) => repeats(cell(one), cell(part)))),
  )
  if (isWhole || whole !== undefined) return [['name', whole ?? first]]
  const [second = -1, third = -1] = rest
  const hasMiddle = rows.some(({ cells }) => !textOf(cells[second]) && textOf(cells[third]))
  return [
    ['firstName', first],
    ['middleName', hasMiddle ? second : undefined],
    ['lastName', hasMiddle ? third : second],
  ]
}

/** Builds a header for a file that has none, from the values in its columns. */
export function guessHeader(top: Line[], named: NamedColumns): Header {
  // A title is the only cell in its line, and is followed by an empty line or a row of several cells.
  const isTitle = ({ line, cells }: Line, next?: Line) =>
    cells.filter(isFilled).length === 1 &&
    !cells.some((cell) => isContact(textOf(cell))) &&
    next &&
    (next.line > line + 1 || (cells.length === 1 && next.cells.length > 1))
  const rows = top.slice(
    Math.max(
      top.findIndex((line, at) => !isTitle(line, top[at + 1])),
      0,
    ),
  )
  const width = Math.min(Math.max(0, ...rows.map(({ cells }) => cells.length)), MAX_WIDTH)
  const columns = Array.from({ length: width }, (_, column) => column)
  const samples = createSamples(columns)
  for (const row of rows) samples.add(row)
  const holding = (fits: (text: string) => boolean) =>
    columns.filter((column) => mostly(samples.of(column), fits))

  const [email] = holding(isEmail)
  const [phone] = holding((text) => mayBePhone(text) && (digitsIn(text) >= 9 || /\D/.test(text)))
  // If a row names two people, the email belongs to the person whose name appears in it.
  const showsInEmail = (column: number) =>
    rows.slice(0, 25).some(({ cells }) => {
      const mailbox = wordsOf(textOf(cells[email ?? -1]).replace(/@.*/, ''))
      return wordsOf(textOf(cells[column])).some((word) => word.length > 1 && mailbox.includes(word))
    })
  const isVaried = (column: number) => new Set(samples.of(column)).size * 4 > samples.of(column).length
  const names = holding((text) => isPersonsName(text.toUpperCase())).filter(
    (column) => isVaried(column) && (mostly(samples.of(column), isPersonsName) || showsInEmail(column)),
  )
  let start = names.find(showsInEmail) ?? names[0] ?? -1
  const isOneWord = (column: number) => mostly(samples.of(column), (text) => !text.includes(' '))
  if (names.includes(start - 1) && isOneWord(start - 1) && isOneWord(start) && !showsInEmail(start + 1))
    start--
  const run = names
    .filter((column) => column >= start)
    .filter((column, at) => column === start + at && at < 3)

  // With no email or phone in the file, only whole names show that it is a list of people.
  const isList =
    email !== undefined || phone !== undefined || samples.of(start).every((text) => text.includes(' '))
  const guessesName = isList && !(named.nameColumn || named.firstNameColumn || named.lastNameColumn)
  const guesses: [Field, number | undefined][] = [
    ['email', email],
    ['phone', phone],
    ...(guessesName ? nameAssignments(run, rows) : []),
  ]
  const assignments = guesses.flatMap(([field, column]): ColumnAssignment[] =>
    column === undefined ? [] : [{ field, column, rank: 0 }],
  )
  const headerCells = columns.map(() => parseHeaderCell(''))
  return { line: (rows[0]?.line ?? 1) - 1, headerCells, assignments, score: 0 }
}
