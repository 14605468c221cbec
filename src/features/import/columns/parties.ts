import { setOf } from '../../../base/words.ts'
import { type Field, rankedFieldOf } from './column-fields.ts'
import type { ColumnAssignment, NamedColumns } from './header.ts'
import { type HeaderCell, hasWordOfKind, type Kind } from './vocabulary.ts'
import { guests, neutralParties, payersAndRecipients } from './words.ts'

// A row of orders or tickets may name several people, such as an attendee, a buyer and a recipient. Each is a
// "party", and this file decides which party each column belongs to.

export interface Party {
  columns: number[]
  /**
   * Columns with no name column of their own, such as "Contact email" without "Contact name". They are used
   * only if the party has no column for that field.
   */
  nameless: number[]
}

/** The kinds of header word that show whose column it is, the most likely customer first. */
const OWNERS: Kind[] = ['customer', 'person', 'second', 'shipping', 'guest']
const NAMES: (Field | undefined)[] = ['name', 'firstName', 'lastName']
const [payerOrRecipient, guest, neutral] = [setOf(payersAndRecipients), setOf(guests), setOf(neutralParties)]

/** The words of a header that say whose column it is, such as "buyer" or "order". Empty for a plain "Email 2". */
export function ownerIn({ words, unknown }: HeaderCell): string {
  const saysWhose = ({ word, kind }: HeaderCell['words'][number]) =>
    payerOrRecipient.has(word) || (!neutral.has(word) && /person|shipping|guest|other|unrelated/.test(kind))
  return [...words.filter(saysWhose).map(({ word }) => word), ...unknown]
    .map((word) => word.slice(0, 4))
    .sort()
    .join()
}

export const isPayerOrRecipient = (cell?: HeaderCell): boolean =>
  cell?.words.some(({ word }) => payerOrRecipient.has(word)) ?? false

type Column = ReturnType<typeof readColumn>

function readColumn(headerCell: HeaderCell, column: number, assignment?: ColumnAssignment) {
  const words = headerCell.words.filter(({ kind }) => OWNERS.includes(kind))
  const persons = words.filter(({ kind }) => kind === 'person' || kind === 'guest').map(({ word }) => word)
  // Four letters drop a word's ending, so that "Пациент" and "Телефон пациента" have the same party.
  const stems = [...words.map(({ word }) => word), ...headerCell.unknown]
    .map((word) => word.slice(0, 4))
    .sort()
  const ranks = words.map(({ word, kind }) =>
    guest.has(word) ? 1.25 : OWNERS.indexOf(kind) + (payerOrRecipient.has(word) ? 0.5 : 0),
  )
  // Ignore unknown words here: "Sponsor name" is a name column, whoever the sponsor is.
  const field = (assignment ?? rankedFieldOf({ ...headerCell, allWordsKnown: true }))?.field
  return {
    column,
    field,
    isPayerOrRecipient: isPayerOrRecipient(headerCell),
    isAssigned: assignment !== undefined,
    persons,
    personCount:
      persons.length ||
      Number(hasWordOfKind(headerCell, 'shipping') || (isPayerOrRecipient(headerCell) && field === 'email')),
    stems,
    party: stems.join(),
    rank: Math.max(0, ...ranks),
  }
}

/** Returns the customer's columns first, then those of each other party that has a name column. */
export function partiesOf(
  headerCells: HeaderCell[],
  assignments: ColumnAssignment[],
  named: NamedColumns,
  holdsNames: (column: number) => boolean,
): [Party, ...Party[]] {
  const assignmentOf = new Map(assignments.map((assignment) => [assignment.column, assignment]))
  const all = headerCells.map((headerCell, column) =>
    readColumn(headerCell, column, assignmentOf.get(column)),
  )
  const held = new Set(all.map(({ party, field }) => `${party} ${field}`))
  const has = ({ party }: Column, ...fields: Column['field'][]) =>
    fields.some((field) => held.has(`${party} ${field}`))
  const isChosen = ({ field, isAssigned }: Column) => Boolean(isAssigned && field && named[`${field}Column`])

  const names = all.filter((one) => NAMES.includes(one.field) && (isChosen(one) || holdsNames(one.column)))
  const known = names
    .filter(({ isAssigned }) => isAssigned)
    .sort((a, b) => a.rank - b.rank || Number(has(b, 'email')) - Number(has(a, 'email')))
  const chosenEmail = all.find((one) => one.field === 'email' && isChosen(one))
  const main = names.find(isChosen) ?? known.find(({ party }) => party === chosenEmail?.party) ?? known[0]
  if (!main) return [{ columns: [...headerCells.keys()], nameless: [] }]
  const isOneOfPeople = main.persons.length > 0
  const people = names.filter(
    (one) => isOneOfPeople && one.isAssigned && (one.persons.length > 0 || one.isPayerOrRecipient),
  )

  /** Whether the column completes the customer's name, as "Last name" does beside "Member first name". */
  const isOtherHalf = (one: Column) =>
    one.field !== 'name' &&
    !has(main, 'name', one.field) &&
    !has(one, ...NAMES.filter((field) => field !== one.field))
  /**
   * Whether the column is another name for the customer: "Legal name", or "Contact name" if the customer has
   * only first and last names. It must have no email or phone column of its own.
   */
  const isAlias = (one: Column) =>
    !isOneOfPeople &&
    !one.isPayerOrRecipient &&
    !has(one, 'email', 'phone') &&
    one.personCount === (has(main, 'name') ? 0 : one.persons.filter((word) => neutral.has(word)).length)

  /** Returns the column's party, or undefined if that party has no name column. */
  const ownerOf = (one: Column): string | undefined => {
    if (isChosen(one) || one.party === main.party) return main.party
    if (names.includes(one)) return isOtherHalf(one) || isAlias(one) ? main.party : one.party
    // "Billing phone 2" goes with "Billing name".
    const [name] = names
      .filter(({ party, personCount }) => party === one.party || personCount === one.personCount)
      .filter(({ stems }) => stems.every((stem) => one.stems.includes(stem)))
      .sort((a, b) => b.stems.length - a.stems.length)
    if (name || one.personCount > 0) return name && ownerOf(name)
    // With several people, a plain "Email" goes to the nearest person on its left who has no email column.
    const lacking = people.filter((person) => !has(person, one.field))
    return (lacking.findLast(({ column }) => column < one.column) ?? lacking[0] ?? main).party
  }
  const mayBeMain = (word: string) => (isOneOfPeople ? neutral.has(word) : !payerOrRecipient.has(word))

  const owners = all.map(ownerOf)
  const columnsOf = (party?: string) => [...headerCells.keys()].filter((column) => owners[column] === party)
  const others = new Set(known.map(ownerOf).filter((party) => party !== main.party))
  const nameless = columnsOf(undefined).filter((column) => all[column]?.persons.every(mayBeMain))
  return [
    { columns: columnsOf(main.party), nameless },
    ...[...others].map((party) => ({ columns: columnsOf(party), nameless: [] })),
  ]
}
