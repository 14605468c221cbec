import type { Claim, NamedColumns } from './header.ts'
import { type Field, roleOf } from './roles.ts'
import { type Kind, says, setOf, type Title } from './vocabulary.ts'
import { counterparts, guests, neutralParties } from './words.ts'

// Whose each column is. A row of orders or tickets may name several people: an attendee, a buyer, a recipient.

export interface Party {
  columns: number[]
  /** Such as "Contact email" with no "Contact name". They serve only if the party has no such column of its own. */
  nameless: number[]
}

/** The kinds of word that say whose a column is, the likeliest customer's first. */
const OWNERS: Kind[] = ['customer', 'person', 'second', 'shipping', 'guest']
const NAMES: (Field | undefined)[] = ['name', 'firstName', 'lastName']
const [counterpart, guest, neutral] = [setOf(counterparts), setOf(guests), setOf(neutralParties)]

type Column = ReturnType<typeof readColumn>

function readColumn(title: Title, column: number, claim?: Claim) {
  const words = title.words.filter(({ kind }) => OWNERS.includes(kind))
  const persons = words.filter(({ kind }) => kind === 'person' || kind === 'guest').map(({ word }) => word)
  // Four letters leave out the ending: "Пациент" and "Телефон пациента" are one person's.
  const marks = [...words.map(({ word }) => word), ...title.unknown].map((word) => word.slice(0, 4)).sort()
  const ranks = words.map(({ word, kind }) =>
    guest.has(word) ? 1.25 : OWNERS.indexOf(kind) + (counterpart.has(word) ? 0.5 : 0),
  )
  // We do not know who a "Sponsor name" is, but it is a name.
  const field = (claim ?? roleOf({ ...title, understood: true }))?.field
  const isCounterpart = words.some(({ word }) => counterpart.has(word))
  return {
    column,
    field,
    isCounterpart,
    isClaimed: claim !== undefined,
    persons,
    somebodies: persons.length || Number(says(title, 'shipping') || (isCounterpart && field === 'email')),
    marks,
    party: marks.join(),
    rank: Math.max(0, ...ranks),
  }
}

/** The customer first, and then each other party that has a name column. */
export function partiesOf(
  titles: Title[],
  claims: Claim[],
  named: NamedColumns,
  holdsNames: (column: number) => boolean,
): [Party, ...Party[]] {
  const claimOf = new Map(claims.map((claim) => [claim.column, claim]))
  const all = titles.map((title, column) => readColumn(title, column, claimOf.get(column)))
  const held = new Set(all.map(({ party, field }) => `${party} ${field}`))
  const has = ({ party }: Column, ...fields: Column['field'][]) =>
    fields.some((field) => held.has(`${party} ${field}`))
  const isChosen = ({ field, isClaimed }: Column) => Boolean(isClaimed && field && named[`${field}Column`])

  const names = all.filter((one) => NAMES.includes(one.field) && (isChosen(one) || holdsNames(one.column)))
  const known = names
    .filter(({ isClaimed }) => isClaimed)
    .sort((a, b) => a.rank - b.rank || Number(has(b, 'email')) - Number(has(a, 'email')))
  const chosenEmail = all.find((one) => one.field === 'email' && isChosen(one))
  const main = names.find(isChosen) ?? known.find(({ party }) => party === chosenEmail?.party) ?? known[0]
  if (!main) return [{ columns: [...titles.keys()], nameless: [] }]
  const isOneOfPeople = main.persons.length > 0
  const people = names.filter(
    (one) => isOneOfPeople && one.isClaimed && (one.persons.length > 0 || one.isCounterpart),
  )

  /** "Last name" beside "Member first name". */
  const isOtherHalf = (one: Column) =>
    one.field !== 'name' &&
    !has(main, 'name', one.field) &&
    !has(one, ...NAMES.filter((field) => field !== one.field))
  /** "Legal name" with no email or phone of its own, or such a "Contact name" beside only a first and a last name. */
  const isAlias = (one: Column) =>
    !isOneOfPeople &&
    !one.isCounterpart &&
    !has(one, 'email', 'phone') &&
    one.somebodies === (has(main, 'name') ? 0 : one.persons.filter((word) => neutral.has(word)).length)

  /** Gives nothing if the column's party has no name column. */
  const ownerOf = (one: Column): string | undefined => {
    if (isChosen(one) || one.party === main.party) return main.party
    if (names.includes(one)) return isOtherHalf(one) || isAlias(one) ? main.party : one.party
    // "Billing phone 2" goes with "Billing name".
    const [name] = names
      .filter(({ party, somebodies }) => party === one.party || somebodies === one.somebodies)
      .filter(({ marks }) => marks.every((mark) => one.marks.includes(mark)))
      .sort((a, b) => b.marks.length - a.marks.length)
    if (name || one.somebodies > 0) return name && ownerOf(name)
    // A plain "Email" among several people is that of one who has no other: the nearest before it.
    const lacking = people.filter((person) => !has(person, one.field))
    return (lacking.findLast(({ column }) => column < one.column) ?? lacking[0] ?? main).party
  }
  const mayBeMain = (word: string) => (isOneOfPeople ? neutral.has(word) : !counterpart.has(word))

  const owners = all.map(ownerOf)
  const columnsOf = (party?: string) => [...titles.keys()].filter((column) => owners[column] === party)
  const others = new Set(known.map(ownerOf).filter((party) => party !== main.party))
  const nameless = columnsOf(undefined).filter((column) => all[column]?.persons.every(mayBeMain))
  return [
    { columns: columnsOf(main.party), nameless },
    ...[...others].map((party) => ({ columns: columnsOf(party), nameless: [] })),
  ]
}
