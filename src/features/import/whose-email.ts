import { textOf } from './cell.ts'
import { nameKinds, rankedFieldOf } from './column-fields.ts'
import { isEmail, mostly, type Samples } from './column-values.ts'
import type { ColumnAssignment, Header, NamedColumns } from './header.ts'
import { ownerIn } from './parties.ts'
import { type Layout, type Line, unreadable } from './table.ts'
import { hasWordOfKind, parseHeaderCell, wordsOf } from './vocabulary.ts'

// An email gives its owner access to the record, so whose it is must never be a guess.

/** If we know none of the name columns, the choice of "Ticket email" shows that "Ticket name" is the one. */
export function namesOfChosen({ headerCells, assignments }: Header, named: NamedColumns): ColumnAssignment[] {
  const chosen = headerCells[assignments.find(({ field }) => field === 'email')?.column ?? -1]
  if (
    !named.emailColumn ||
    !chosen ||
    named.nameColumn ||
    assignments.some(({ field }) => /name/i.test(field))
  )
    return []
  const owner = wordsOf(chosen.text).filter((word) => ownerIn(parseHeaderCell(word)))
  return headerCells.flatMap(({ text }, column) => {
    const rest = wordsOf(text).filter((word) => !owner.includes(word))
    const ranked =
      rest.length + owner.length === wordsOf(text).length && rankedFieldOf(parseHeaderCell(rest.join(' ')))
    return ranked && /name/i.test(ranked.field) ? { ...ranked, column } : []
  })
}

/** Drops the phones that go with another person's email, and notes the email columns that the headers leave open. */
export function settleEmails(layout: Layout, samples: Samples, named: NamedColumns): Layout {
  const { headerCells, columns } = layout
  const [owners, [own]] = [headerCells.map(ownerIn), columns.email]
  const person = owners[[...columns.name, ...columns.firstName, ...columns.lastName][0] ?? -1]
  if (own === undefined) return layout
  const saysEmail = (column: number) => headerCells[column]?.words.some(({ kind }) => kind === 'email')
  const others = [...owners.keys()].filter(
    (column) =>
      column !== own &&
      (mostly(samples.of(column), isEmail) ||
        columns.email.includes(column) ||
        (person && owners[column] === person && saysEmail(column) && samples.of(column).length === 0)),
  )
  const isNamed = (owner?: string) =>
    headerCells.some((cell, at) => owners[at] === owner && hasWordOfKind(cell, ...nameKinds))

  function isSettled(column: number, own: number): boolean {
    const owner = owners[column]
    if (owner === owners[own]) return Boolean(saysEmail(own))
    const isPersons = owners[own] === person || owners[own] === ''
    return (
      isPersons && owner !== person && !columns.email.includes(column) && (owner !== '' || isNamed(owner))
    )
  }
  const strangers = others
    .map((column) => owners[column])
    .filter((owner) => owner !== owners[own] && owner !== person)
  const phone = columns.phone.filter(
    (column) => named.phoneColumn || !named.emailColumn || !strangers.includes(owners[column]),
  )
  const rivals = named.emailColumn ? [] : others.filter((column) => !isSettled(column, own))
  return { ...layout, columns: { ...columns, phone }, rivals }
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
