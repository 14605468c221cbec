import { type Kind, says, type Title } from './vocabulary.ts'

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
  /** From here on, a whole name gives way to a first and a last name. */
  second: 10,
  shipping: 20,
  /** "Customer" alone, which may as well be a number or a firm. */
  vague: 30,
  /** From here on, a column counts only where there is no better one. */
  lastResort: 40,
}

export interface Role {
  field: Field
  rank: number
}

function contactRole(title: Title): Role | undefined {
  const isEmail = says(title, 'email')
  if (says(title, ...nameKinds) || (isEmail && says(title, 'phone', 'mobile'))) return undefined
  return {
    field: isEmail ? 'email' : 'phone',
    rank: says(title, 'mobile') ? 1 : says(title, 'place') ? 2 : 0,
  }
}

function nameRole(title: Title): Role | undefined {
  const kinds = nameKinds.filter((kind) => says(title, kind))
  const [kind] = kinds
  const bare = title.words.every((word) => word.kind !== 'detail' || word.word === 'value')
  if (!bare || says(title, 'place')) return undefined
  if (!kind) {
    if (says(title, 'customer')) return { field: 'name', rank: RANK.vague }
    return says(title, 'person', 'guest') ? { field: 'name', rank: RANK.lastResort + RANK.vague } : undefined
  }
  // "Nom et prénom" is the whole name.
  if (kinds.length > 1 || kind === 'fullName') return { field: 'name', rank: says(title, 'customer') ? 0 : 1 }
  if (kind === 'initials') return { field: 'firstName', rank: RANK.second }
  if (kind === 'displayName') return { field: 'name', rank: 6 }
  const part = nameParts.find((name) => name === kind)
  if (part) return { field: part, rank: 0 }
  return { field: 'name', rank: says(title, 'person') ? 4 : says(title, 'customer') ? 3 : 2 }
}

/** The field that a column holds, if its header leaves no doubt. */
export function roleOf(title: Title): Role | undefined {
  if (title.simple === 'id') return { field: 'id', rank: 0 }
  if (!title.understood || says(title, 'label', 'about', 'fax', 'other', 'unrelated')) return undefined
  const role = says(title, 'email', 'phone', 'mobile') ? contactRole(title) : nameRole(title)
  if (!role) return undefined
  if (says(title, 'guest')) role.rank += RANK.lastResort
  else if (says(title, 'shipping')) role.rank += RANK.shipping
  else if (says(title, 'second')) role.rank += RANK.second
  return role
}
