import { type Line, unreadable } from '../formats/table.ts'
import { textOf } from './cell.ts'
import { type Field, fields, nameParts, RANK } from './column-fields.ts'
import {
  createSamples,
  digitsIn,
  isEmail,
  isPhone,
  mayBeName,
  mayBePhone,
  mostly,
  type Samples,
} from './column-values.ts'
import { type ColumnAssignment, type Header, MAX_WIDTH, type NamedColumns } from './header.ts'
import type { Layout } from './layout.ts'
import { repeats } from './name.ts'
import { ownerIn, type Party, partiesOf } from './parties.ts'
import { type HeaderCell, hasWordOfKind, parseHeaderCell } from './vocabulary.ts'
import { settleEmails, withNamesOfChosen } from './whose-email.ts'

interface Evidence {
  headerCells: HeaderCell[]
  assignments: ColumnAssignment[]
  named: NamedColumns
  rows: Line[]
  samples: Samples
}

const MAX_OTHERS = 4
const emptyHeaderCell = parseHeaderCell('')

const noColumns = (): Layout['columns'] =>
  Object.fromEntries(fields.map((field): [Field, number[]] => [field, []])) as Layout['columns']

function rejectConflictingColumns(
  { line, score }: Header,
  { headerCells, assignments, named, rows }: Evidence,
): void {
  const header = score > 0 ? `The header in line ${line}` : 'The file'
  for (const field of ['id', 'name', 'firstName', 'lastName', 'email', 'phone'] as const) {
    const [best, ...others] = assignments.filter((assignment) => assignment.field === field)
    const wanted = named[`${field}Column`]
    if (wanted && wanted !== '0' && !best) throw unreadable(`${header} has no column "${wanted}".`)
    const duplicate =
      best && others.find(({ column }) => headerCells[column]?.simple === headerCells[best.column]?.simple)
    if (!best || !duplicate || field === 'phone') continue

    const disagree = rows.some(({ cells }) => {
      const [one, other] = [textOf(cells[best.column]), textOf(cells[duplicate.column])]
      return one && other && one.toLowerCase() !== other.toLowerCase()
    })
    if (disagree) {
      throw unreadable(
        `Both "${headerCells[best.column]?.text}" and "${headerCells[duplicate.column]?.text}" in line ${line} could be the ${field} column. Rename one, or choose with ?${field}Column=.`,
      )
    }
  }
}

/** Drops the last-resort columns if there is a better column. */
function preferred(assignments: ColumnAssignment[]): ColumnAssignment[] {
  const better = assignments.filter(({ rank }) => rank < RANK.lastResort)
  return better.length > 0 ? better : assignments
}

/** Whether the header describes a number that is not a phone, such as "Customer number". */
export const isOtherNumber = (headerCell: HeaderCell): boolean =>
  !hasWordOfKind(headerCell, 'phone', 'mobile') &&
  (hasWordOfKind(headerCell, 'unrelated') ||
    (hasWordOfKind(headerCell, 'detail') &&
      (hasWordOfKind(headerCell, 'customer', 'person') ||
        (ownerIn(headerCell) !== '' && hasWordOfKind(headerCell, 'second', 'shipping')))))

function contactColumns(
  field: 'email' | 'phone',
  { headerCells, assignments, named, samples }: Evidence,
  among: number[],
): number[] {
  const assigned = preferred(
    assignments.filter((assignment) => assignment.field === field && among.includes(assignment.column)),
  )
  if (named[`${field}Column`]) return assigned.map(({ column }) => column)

  const resembles = (text: string) => (field === 'email' ? text.includes('@') : digitsIn(text) >= 3)
  const filled = (column: number) => samples.of(column).some(resembles)
  // A column headed "SMS" or "Email" may hold only yes and no.
  const kept = assigned
    .map(({ column }) => column)
    .filter((column) => filled(column) || samples.of(column).length === 0)

  const [hinted, unhinted]: [number[], number[]] = [[], []]
  for (const column of among) {
    const headerCell = headerCells[column] ?? emptyHeaderCell
    if (
      hasWordOfKind(headerCell, 'other', 'fax', 'guest') ||
      headerCell.simple === 'id' ||
      kept.includes(column)
    )
      continue
    const isHinted =
      field === 'email' ? hasWordOfKind(headerCell, 'email') : hasWordOfKind(headerCell, 'phone', 'mobile')
    if (field === 'email' ? !isHinted && hasWordOfKind(headerCell, 'unrelated') : isOtherNumber(headerCell))
      continue
    // A header such as "Ufficio" or "Alternate number" suggests phones, if the values agree.
    const isPlace =
      field === 'phone' &&
      headerCell.allWordsKnown &&
      (hasWordOfKind(headerCell, 'place') ||
        (hasWordOfKind(headerCell, 'second') && hasWordOfKind(headerCell, 'detail'))) &&
      !hasWordOfKind(headerCell, 'email')
    // A single column, such as "Contact", may hold both emails and phones.
    const isNumber = isHinted || isPlace ? mayBePhone : isPhone
    const values = samples.of(column)
    if (
      values.some(field === 'email' ? isEmail : isNumber) &&
      mostly(values, (text) => isEmail(text) || isNumber(text))
    )
      (isHinted || isPlace ? hinted : unhinted).push(column)
  }

  // An email gives its owner access to the record. So if a header names an email column, no other column is
  // guessed, even if the named column is empty.
  if (field === 'email' && kept.length > 0) return kept
  if (kept.some(filled)) return [...kept, ...hinted]
  return [...kept, ...(hinted.length > 0 ? hinted : unhinted.slice(0, 1))]
}

function contactColumnsOfParty(
  field: 'email' | 'phone',
  evidence: Evidence,
  { columns, nameless }: Party,
): number[] {
  const found = [columns, nameless].map((among) => contactColumns(field, evidence, among))
  const isAssigned = (column: number) =>
    evidence.assignments.some((assignment) => assignment.field === field && assignment.column === column)
  const best = found.find((some) => some.some(isAssigned)) ?? found.find((some) => some.length > 0)
  // As a last resort, use a plain "Email" or "Phone" column, so that its rows report their bad values.
  const plain = evidence.assignments.find(
    (assignment) =>
      assignment.field === field && assignment.rank === 0 && columns.includes(assignment.column),
  )
  return best ?? (plain ? [plain.column] : [])
}

/** In a shop's orders, "Name" is the order's number. */
const holdsNames = (samples: Samples, column: number) =>
  samples.of(column).length === 0 || mostly(samples.of(column), mayBeName)

function nameColumns({ headerCells, assignments, named, rows, samples }: Evidence, layout: Layout): void {
  const { columns } = layout
  const namesParts = Boolean(named.firstNameColumn || named.lastNameColumn)
  const all = assignments.filter(({ field }) => {
    // If the caller chose only a whole-name column, ignore the name parts. If the caller chose both a first
    // and a last name, and no whole name, ignore the whole-name columns.
    if (field === 'name') return named.nameColumn || !(named.firstNameColumn && named.lastNameColumn)
    return nameParts.some((part) => part === field) && (namesParts || !named.nameColumn)
  })
  const plausible = all.filter(
    ({ field, column }) => field !== 'name' || named.nameColumn || holdsNames(samples, column),
  )
  const kept = preferred(plausible.length > 0 ? plausible : all.filter(({ rank }) => rank < RANK.vague))
  for (const { field, column } of kept) if (field !== 'name') columns[field].push(column)

  const has = (field: Field) => columns[field].length > 0
  const [whole, ...fallbacks] = kept.filter(({ field }) => field === 'name')
  layout.fallbackNames = fallbacks.map(({ column }) => column)
  if (!whole) return

  const headerCell = headerCells[whole.column] ?? emptyHeaderCell
  const isPaired = has('firstName') && has('lastName')
  const lacking = has('firstName') || (has('particle') && !has('lastName')) ? 'lastName' : 'firstName'
  const isOneWord = mostly(samples.of(whole.column), (text) => !text.includes(' '))
  // A column of single words beside a last-name column holds first names, whatever its header says.
  const isLoose = whole.rank > 1 || Boolean(named.nameColumn) || (isOneWord && has('lastName'))
  const isPart = !isPaired && nameParts.some(has) && isLoose
  if (isPaired && whole.rank >= RANK.second) layout.fallbackNames.unshift(whole.column)
  // "Nom" beside "Prénom" and "Nom d'usage" is one more last name.
  else if (isPaired && hasWordOfKind(headerCell, 'nameOrPart') && isOneWord)
    columns.lastName.push(whole.column)
  else if (!isPart) columns.name.push(whole.column)
  else {
    const [other = -1] = columns[lacking === 'firstName' ? 'lastName' : 'firstName']
    columns[lacking].push(whole.column)
    const repeating = rows.filter(({ cells }) => repeats(textOf(cells[whole.column]), textOf(cells[other])))
    if (!hasWordOfKind(headerCell, 'nameOrPart') || repeating.length * 2 > rows.length)
      layout.mayBeWhole = lacking
  }
}

/** Pairs "Phone 1 - Value" with "Phone 1 - Label", or with a plain "Type" after it. */
function labelsOf(phones: number[], headerCells: HeaderCell[]): Map<number, number> {
  const keys = headerCells.map(({ words }) =>
    words.flatMap(({ word, kind }) => (kind === 'label' || kind === 'detail' ? [] : word)).join(),
  )
  const labels = [...headerCells.keys()].filter((column) =>
    hasWordOfKind(headerCells[column] ?? emptyHeaderCell, 'label'),
  )
  return new Map(
    phones.flatMap((phone) => {
      const matching = labels.filter(
        (label) => keys[label] === keys[phone] || (!keys[label] && label === phone + 1),
      )
      const label = matching.find((column) => Math.abs(column - phone) === 1) ?? matching[0]
      return label === undefined ? [] : [[phone, label] as const]
    }),
  )
}

/** Decides from the header and the first rows which column holds which field. Throws if that is ambiguous. */
export function layoutOf(header: Header, rows: Line[], named: NamedColumns): Layout {
  const width = Math.min(
    Math.max(header.headerCells.length, ...rows.map(({ cells }) => cells.length)),
    MAX_WIDTH,
  )
  const headerCells = Array.from(
    { length: width },
    (_, column) => header.headerCells[column] ?? emptyHeaderCell,
  )
  const samples = createSamples([...headerCells.keys()])
  for (const row of rows) samples.add(row)
  header = withNamesOfChosen(header, named)
  const evidence = { headerCells, assignments: header.assignments, named, rows, samples }
  rejectConflictingColumns(header, evidence)

  const id = header.assignments.flatMap(({ field, column }) => (field === 'id' ? column : []))
  function layoutFor(party: Party): Layout {
    const phone = contactColumnsOfParty('phone', evidence, party)
    const layout = {
      headerCells,
      columns: { ...noColumns(), id, email: contactColumnsOfParty('email', evidence, party), phone },
      fallbackNames: [],
      labels: labelsOf(phone, headerCells),
      others: [],
      isOwnExport: id.length > 0 && headerCells.some(({ text }) => text === 'userId'),
    }
    const assignments = header.assignments.filter(({ column }) => party.columns.includes(column))
    nameColumns({ ...evidence, assignments }, layout)
    return layout
  }

  const [customer, ...others] = partiesOf(headerCells, header.assignments, named, (at) =>
    holdsNames(samples, at),
  )
  // If the caller chose a column, other people's columns are not used to fill blanks.
  const isChosen = fields.some((field) => field !== 'id' && named[`${field}Column`])
  return {
    ...settleEmails(layoutFor(customer), samples, named),
    others: others.slice(0, isChosen ? 0 : MAX_OTHERS).map(layoutFor),
  }
}
