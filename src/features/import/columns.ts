import { textOf } from './cell.ts'
import {
  createSamples,
  digitsIn,
  isEmail,
  isPhone,
  mayBeName,
  mayBePhone,
  mostly,
  type Samples,
} from './contents.ts'
import { type Claim, type Header, MAX_WIDTH, type NamedColumns } from './header.ts'
import { repeats } from './name.ts'
import { type Party, partiesOf } from './parties.ts'
import { type Field, fields, nameParts, RANK } from './roles.ts'
import { type Layout, type Line, unreadable } from './table.ts'
import { readTitle, says, type Title } from './vocabulary.ts'

interface Evidence {
  titles: Title[]
  claims: Claim[]
  named: NamedColumns
  rows: Line[]
  samples: Samples
}

const MAX_OTHERS = 4
const untitled = readTitle('')

const noColumns = (): Layout['columns'] =>
  Object.fromEntries(fields.map((field): [Field, number[]] => [field, []])) as Layout['columns']

function refuseRivals({ line, score }: Header, { titles, claims, named, rows }: Evidence): void {
  const header = score > 0 ? `The header in line ${line}` : 'The file'
  for (const field of ['id', 'name', 'firstName', 'lastName', 'email', 'phone'] as const) {
    const [best, ...others] = claims.filter((claim) => claim.field === field)
    const wanted = named[`${field}Column`]
    if (wanted && !best) throw unreadable(`${header} has no column "${wanted}".`)
    const rival = best && others.find(({ column }) => titles[column]?.simple === titles[best.column]?.simple)
    if (!best || !rival || field === 'phone') continue

    const disagree = rows.some(({ cells }) => {
      const [one, other] = [textOf(cells[best.column]), textOf(cells[rival.column])]
      return one && other && one.toLowerCase() !== other.toLowerCase()
    })
    if (disagree) {
      throw unreadable(
        `Both "${titles[best.column]?.text}" and "${titles[rival.column]?.text}" in line ${line} could be the ${field} column. Rename one, or choose with ?${field}Column=.`,
      )
    }
  }
}

/** A column that counts only as a last resort goes, if there is a better one. */
function preferred(claims: Claim[]): Claim[] {
  const better = claims.filter(({ rank }) => rank < RANK.lastResort)
  return better.length > 0 ? better : claims
}

/** A number of some other kind, by its header. */
export const isOtherNumber = (title: Title): boolean =>
  !says(title, 'phone', 'mobile') &&
  (says(title, 'unrelated') ||
    (says(title, 'detail') && says(title, 'customer', 'person', 'second', 'shipping')))

function contactColumns(
  field: 'email' | 'phone',
  { titles, claims, named, samples }: Evidence,
  among: number[],
): number[] {
  const claimed = preferred(claims.filter((claim) => claim.field === field && among.includes(claim.column)))
  if (named[`${field}Column`]) return claimed.map(({ column }) => column)

  const resembles = (text: string) => (field === 'email' ? text.includes('@') : digitsIn(text) >= 3)
  const filled = (column: number) => samples.of(column).some(resembles)
  // "SMS" and "Email" may hold yes and no.
  const kept = claimed
    .map(({ column }) => column)
    .filter((column) => filled(column) || samples.of(column).length === 0)

  const [hinted, unhinted]: [number[], number[]] = [[], []]
  for (const column of among) {
    const title = titles[column] ?? untitled
    if (says(title, 'other', 'fax', 'guest') || title.simple === 'id' || kept.includes(column)) continue
    const isHinted = field === 'email' ? says(title, 'email') : says(title, 'phone', 'mobile')
    if (field === 'email' ? !isHinted && says(title, 'unrelated') : isOtherNumber(title)) continue
    // "Ufficio" or "Home number", over phones.
    const isPlace = field === 'phone' && title.understood && says(title, 'place') && !says(title, 'email')
    // One column, such as "Contact", may hold either.
    const isNumber = isHinted || isPlace ? mayBePhone : isPhone
    const values = samples.of(column)
    if (
      values.some(field === 'email' ? isEmail : isNumber) &&
      mostly(values, (text) => isEmail(text) || isNumber(text))
    )
      (isHinted || isPlace ? hinted : unhinted).push(column)
  }

  // An address gives access to the record, so beside a sure column none is guessed, even if that one is empty.
  if (field === 'email' && kept.length > 0) return kept
  if (kept.some(filled)) return [...kept, ...hinted]
  return [...kept, ...(hinted.length > 0 ? hinted : unhinted.slice(0, 1))]
}

function partysColumns(field: 'email' | 'phone', evidence: Evidence, { columns, nameless }: Party): number[] {
  const found = [columns, nameless].map((among) => contactColumns(field, evidence, among))
  const isSure = (column: number) =>
    evidence.claims.some((claim) => claim.field === field && claim.column === column)
  const best = found.find((some) => some.some(isSure)) ?? found.find((some) => some.length > 0)
  // With nothing better, the rows of a plain "Email" column are each told what is wrong with them.
  const plain = evidence.claims.find(
    (claim) => claim.field === field && claim.rank === 0 && columns.includes(claim.column),
  )
  return best ?? (plain ? [plain.column] : [])
}

/** In a shop's orders, "Name" is the order's number. */
const holdsNames = (samples: Samples, column: number) =>
  samples.of(column).length === 0 || mostly(samples.of(column), mayBeName)

function nameColumns({ titles, claims, named, rows, samples }: Evidence, layout: Layout): void {
  const { columns } = layout
  const namesParts = Boolean(named.firstNameColumn || named.lastNameColumn)
  const all = claims.filter(({ field }) => {
    // Naming the column for the whole name, or those for its parts, rules the other out.
    if (field === 'name') return named.nameColumn || !(named.firstNameColumn && named.lastNameColumn)
    return nameParts.some((part) => part === field) && (namesParts || !named.nameColumn)
  })
  const plausible = all.filter(
    ({ field, column }) => field !== 'name' || named.nameColumn || holdsNames(samples, column),
  )
  const kept = preferred(plausible.length > 0 ? plausible : all.filter(({ rank }) => rank < RANK.vague))
  for (const { field, column } of kept) if (field !== 'name') columns[field].push(column)

  const has = (field: Field) => columns[field].length > 0
  const [whole, ...spare] = kept.filter(({ field }) => field === 'name')
  layout.spareNames = spare.map(({ column }) => column)
  if (!whole) return

  const title = titles[whole.column] ?? untitled
  const isPaired = has('firstName') && has('lastName')
  const lacking = has('firstName') || (has('particle') && !has('lastName')) ? 'lastName' : 'firstName'
  const isOneWord = mostly(samples.of(whole.column), (text) => !text.includes(' '))
  // Whatever its header says, one word beside a last name is the first.
  const isLoose = whole.rank > 1 || Boolean(named.nameColumn) || (isOneWord && has('lastName'))
  const isPart = !isPaired && nameParts.some(has) && isLoose
  if (isPaired && whole.rank >= RANK.second) layout.spareNames.unshift(whole.column)
  // "Nom" beside "Prénom" and "Nom d'usage" is one more last name.
  else if (isPaired && says(title, 'nameOrPart') && isOneWord) columns.lastName.push(whole.column)
  else if (!isPart) columns.name.push(whole.column)
  else {
    const [other = -1] = columns[lacking === 'firstName' ? 'lastName' : 'firstName']
    columns[lacking].push(whole.column)
    const repeating = rows.filter(({ cells }) => repeats(textOf(cells[whole.column]), textOf(cells[other])))
    if (!says(title, 'nameOrPart') || repeating.length * 2 > rows.length) layout.mayBeWhole = lacking
  }
}

/** Pairs "Phone 1 - Value" with "Phone 1 - Label", or with a plain "Type" after it. */
function labelsOf(phones: number[], titles: Title[]): Map<number, number> {
  const keys = titles.map(({ words }) =>
    words.flatMap(({ word, kind }) => (kind === 'label' || kind === 'detail' ? [] : word)).join(),
  )
  const labels = [...titles.keys()].filter((column) => says(titles[column] ?? untitled, 'label'))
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

/** Settles which column holds what, by the header and the first rows, or says why that cannot be done. */
export function layoutOf(header: Header, rows: Line[], named: NamedColumns): Layout {
  const width = Math.min(Math.max(header.titles.length, ...rows.map(({ cells }) => cells.length)), MAX_WIDTH)
  const titles = Array.from({ length: width }, (_, column) => header.titles[column] ?? untitled)
  const samples = createSamples([...titles.keys()])
  for (const row of rows) samples.add(row)
  const evidence = { titles, claims: header.claims, named, rows, samples }
  refuseRivals(header, evidence)

  const id = header.claims.flatMap(({ field, column }) => (field === 'id' ? column : []))
  function layoutFor(party: Party): Layout {
    const phone = partysColumns('phone', evidence, party)
    const layout = {
      titles,
      columns: { ...noColumns(), id, email: partysColumns('email', evidence, party), phone },
      spareNames: [],
      labels: labelsOf(phone, titles),
      others: [],
      verbatim: id.length > 0 && titles.some(({ text }) => text === 'userId'),
    }
    const claims = header.claims.filter(({ column }) => party.columns.includes(column))
    nameColumns({ ...evidence, claims }, layout)
    return layout
  }

  const [customer, ...others] = partiesOf(titles, header.claims, named, (at) => holdsNames(samples, at))
  // Once the caller has chosen a column, nobody else's stands in.
  const isChosen = fields.some((field) => field !== 'id' && named[`${field}Column`])
  return { ...layoutFor(customer), others: others.slice(0, isChosen ? 0 : MAX_OTHERS).map(layoutFor) }
}
