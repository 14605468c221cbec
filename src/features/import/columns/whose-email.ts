import { wordsOf } from '../../../base/words.ts'
import { type Line, unreadable } from '../formats/table.ts'
import { textOf } from './cell.ts'
import { nameKinds, rankedFieldOf } from './column-fields.ts'
import { isEmail, mostly, type Samples } from './column-values.ts'
import type { Header, NamedColumns } from './header.ts'
import type { Layout } from './layout.ts'
import { isPayerOrRecipient, ownerIn } from './parties.ts'
import { type HeaderCell, hasWordOfKind, type Kind, parseHeaderCell } from './vocabulary.ts'

// An email gives its owner access to the record, so whose it is must never be a guess.

/**
 * Whether the column holds a name under a header that we do not recognise. An email just after it is most likely
 * that person's, as an attendee's is after a host's.
 */
const isUnknownName = (cell?: HeaderCell): boolean =>
  cell !== undefined &&
  !cell.allWordsKnown &&
  hasWordOfKind(cell, ...nameKinds) &&
  !hasWordOfKind(cell, 'other', 'about', 'unrelated')

/** The choice of "Ticket email" shows that "Ticket name" is the name, although we do not know that word. */
export function withNamesOfChosen(header: Header, named: NamedColumns): Header {
  const { headerCells, assignments } = header
  const email = assignments.find(({ field }) => field === 'email')?.column ?? -1
  const chosen = headerCells[email]
  if (!named.emailColumn || !chosen || named.nameColumn || named.firstNameColumn || named.lastNameColumn)
    return header
  const owner = wordsOf(chosen.text).filter((word) => ownerIn(parseHeaderCell(word)))
  const names = headerCells.flatMap(({ text }, column) => {
    const rest = wordsOf(text).filter((word) => !owner.includes(word))
    const ranked =
      owner.length > 0 &&
      rest.length + owner.length === wordsOf(text).length &&
      rankedFieldOf(parseHeaderCell(rest.join(' ')))
    return ranked && !assignments.some((known) => known.column === column) && /name/i.test(ranked.field)
      ? { ...ranked, column }
      : []
  })
  if (names.length > 0 || !isUnknownName(headerCells[email - 1]))
    return { ...header, assignments: [...assignments, ...names] }
  throw unreadable(
    `"${chosen.text}" may go with "${headerCells[email - 1]?.text}" or with another name. Choose one with ?nameColumn=.`,
  )
}

/** Drops the columns that go with another person, and notes the email columns that the headers leave open. */
export function settleEmails(layout: Layout, samples: Samples, named: NamedColumns): Layout {
  const { headerCells: cells, columns } = layout
  const owners = cells.map(ownerIn)
  const person = owners[[...columns.name, ...columns.firstName, ...columns.lastName][0] ?? -1]
  const says = (column: number, ...kinds: Kind[]) =>
    cells[column]?.words.some(({ kind }) => kinds.includes(kind))
  // "Order email" holds emails, but not the attendee's.
  const isAnothers = (column: number) =>
    person && owners[column] && owners[column] !== person && says(column, 'unrelated', 'other')
  const email = columns.email.filter((column) => named.emailColumn || !isAnothers(column))
  const [own = -1] = email
  const isEmptyButTheirs = (column: number) =>
    person && owners[column] === person && says(column, 'email') && samples.of(column).length === 0
  const others = [...owners.keys()].filter(
    (column) =>
      own >= 0 &&
      column !== own &&
      (mostly(samples.of(column), isEmail) || email.includes(column) || isEmptyButTheirs(column)),
  )
  const hasName = (isIt: (column: number) => unknown) =>
    cells.some((_, column) => isIt(column) && says(column, ...nameKinds))

  function isSettled(column: number): boolean {
    const [owner, number] = [owners[column], /\d+/.exec(cells[column]?.text ?? '')?.[0]]
    if (owner === owners[own]) {
      const isSecond = owner === person || [own, column].some((one) => says(one, 'second', 'place'))
      return (
        Boolean(says(own, 'email') && isSecond) &&
        !isUnknownName(cells[column - 1]) &&
        !hasName((at) => number && cells[at]?.text.endsWith(number))
      )
    }
    if (owner === person || email.includes(column)) return false
    if (owners[own] !== person && owners[own] !== '') return false
    // A plain "Name" and a plain "Email" are one person's, unless another column is for an attendee or the like.
    if (owners[own] === person && owner && !says(column, 'person', 'guest')) return true
    const isThirdParty =
      says(column, 'other', 'unrelated') ||
      isPayerOrRecipient(cells[column]) ||
      (owner && !says(column, 'email'))
    return Boolean(isThirdParty || (owner && owners[own])) || hasName((at) => owners[at] === owner)
  }
  const strangers = others
    .map((column) => owners[column])
    .filter((owner) => owner !== owners[own] && owner !== person && (owner || named.emailColumn))
  const phone = columns.phone.filter(
    (column) => named.phoneColumn || !(isAnothers(column) || strangers.includes(owners[column])),
  )
  const rivals = named.emailColumn ? [] : others.filter((column) => !isSettled(column))
  return { ...layout, columns: { ...columns, email, phone }, rivals }
}

/** Throws if the row shows that an open column is not just a copy of the email column. */
export function refuseRivals({ line, cells }: Line, { rivals = [], columns, headerCells }: Layout): void {
  const [own = -1] = columns.email
  const emailIn = (column: number) =>
    /@/.test(textOf(cells[column])) ? textOf(cells[column]).toLowerCase() : ''
  // A plain "Email" may be a buyer's, so a blank in the other column disagrees with it.
  const mayBeBlank = headerCells[own] && ownerIn(headerCells[own]) !== ''
  if (rivals.every((rival) => emailIn(rival) === emailIn(own) || (mayBeBlank && !emailIn(rival)))) return
  const names = [own, ...rivals].map((column) => `"${headerCells[column]?.text || `Column ${column + 1}`}"`)
  throw unreadable(
    `${names.join(' and ')} hold different emails in line ${line}, and the headers do not say which goes with the name. Choose one with ?emailColumn=.`,
  )
}
