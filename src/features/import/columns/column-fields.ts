import { type HeaderCell, hasWordOfKind, type Kind, parseHeaderCell } from './vocabulary.ts'

/** In the order in which they are joined. */
export const nameParts = [
  'firstName',
  'middleName',
  'particle',
  'lastName',
  'secondLastName',
  'suffix',
] as const
export const fields = ['id', 'name', ...nameParts, 'email', 'phone'] as const
export type Field = (typeof fields)[number]

export const nameKinds: Kind[] = ['name', 'nameOrPart', 'fullName', 'displayName', 'initials', ...nameParts]

/** Of several columns for one field, the lowest rank is tried first. */
export const RANK = {
  /** At this rank or higher, a first and a last name are preferred to a whole name. */
  second: 10,
  shipping: 20,
  /** A header such as "Customer" alone, whose column could also hold numbers or company names. */
  vague: 30,
  /** At this rank or higher, a column is used only if there is no better column. */
  lastResort: 40,
}

export interface RankedField {
  field: Field
  rank: number
}

function rankContactField(headerCell: HeaderCell): RankedField | undefined {
  const isEmail = hasWordOfKind(headerCell, 'email')
  if (hasWordOfKind(headerCell, ...nameKinds) || (isEmail && hasWordOfKind(headerCell, 'phone', 'mobile')))
    return undefined
  return {
    field: isEmail ? 'email' : 'phone',
    rank: hasWordOfKind(headerCell, 'mobile') ? 1 : hasWordOfKind(headerCell, 'place') ? 2 : 0,
  }
}

function rankNameField(headerCell: HeaderCell): RankedField | undefined {
  // In "Attendee name: Given name", only what follows the colon says which name it is.
  const last = parseHeaderCell(headerCell.text.replace(/^.*:/, ''))
  const kinds = nameKinds.filter((kind) =>
    hasWordOfKind(hasWordOfKind(last, ...nameParts) ? last : headerCell, kind),
  )
  const [kind] = kinds
  const bare = headerCell.words.every((word) => word.kind !== 'detail' || word.word === 'value')
  if (!bare || hasWordOfKind(headerCell, 'place')) return undefined
  if (!kind) {
    if (hasWordOfKind(headerCell, 'customer')) return { field: 'name', rank: RANK.vague }
    return hasWordOfKind(headerCell, 'person', 'guest')
      ? { field: 'name', rank: RANK.lastResort + RANK.vague }
      : undefined
  }
  // "Nom et prénom" is the whole name.
  if (kinds.length > 1 || kind === 'fullName')
    return { field: 'name', rank: hasWordOfKind(headerCell, 'customer') ? 0 : 1 }
  if (kind === 'initials') return { field: 'firstName', rank: RANK.second }
  if (kind === 'displayName') return { field: 'name', rank: 6 }
  const part = nameParts.find((name) => name === kind)
  if (part) return { field: part, rank: 0 }
  return {
    field: 'name',
    rank: hasWordOfKind(headerCell, 'person') ? 4 : hasWordOfKind(headerCell, 'customer') ? 3 : 2,
  }
}

/** Returns the field and rank that a header indicates, or undefined if the header is unclear. */
export function rankedFieldOf(headerCell: HeaderCell): RankedField | undefined {
  if (headerCell.simple === 'id') return { field: 'id', rank: 0 }
  if (!headerCell.allWordsKnown || hasWordOfKind(headerCell, 'label', 'about', 'fax', 'other', 'unrelated'))
    return undefined
  const ranked = hasWordOfKind(headerCell, 'email', 'phone', 'mobile')
    ? rankContactField(headerCell)
    : rankNameField(headerCell)
  if (!ranked) return undefined
  if (hasWordOfKind(headerCell, 'guest')) ranked.rank += RANK.lastResort
  else if (hasWordOfKind(headerCell, 'shipping')) ranked.rank += RANK.shipping
  else if (hasWordOfKind(headerCell, 'second')) ranked.rank += RANK.second
  return ranked
}
