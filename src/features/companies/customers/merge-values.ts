import { invalidRequest } from '../../../base/errors.ts'
import { isSameValue } from '../../../base/person/same-person.ts'
import { cleanText } from '../../../base/text.ts'
import type { Customer } from './customers.ts'
import type { Field, Side } from './merge-columns.ts'

// Decides which record's value each column of the merged record gets.

export interface ValuesPlan {
  /** The columns that take the dropped record's value. */
  taken: Field[]
  /** Those with two values and no choice, in which the kept record wins. */
  discarded: Field[]
  /** Those with two values and no choice, which stop the merge. */
  open: Field[]
}

const OUR_FIELDS = ['name', 'email', 'phone', 'status']

const OUT_OF_USE =
  'deleted|archived|removed|discarded|trashed|destroyed|erased|anonymi[sz]ed|merged|hidden|closed|deactivated|disabled'
const NAME_OF_STATE = new RegExp(`${OUT_OF_USE}|^(is_?)?(active|inactive|enabled)$`, 'i')
const VALUE_OF_STATE = new RegExp(`^(${OUT_OF_USE}|inactive)$`, 'i')

/** In such a column a blank says something too: that the record is in use. */
const isAboutTheRecord = ({ name, keep, drop }: Field) =>
  NAME_OF_STATE.test(name) || [keep, drop].some((value) => VALUE_OF_STATE.test(value ?? ''))

/** The side whose value loses nothing of the other's, if there is one. */
function losslessSide(field: Field): Side | undefined {
  const { name, keep, drop, isBlank } = field
  if (name === 'status') return keep === 'banned' ? 'keep' : drop === 'banned' ? 'drop' : undefined
  if (name === 'name' || name === 'email' || name === 'phone') {
    if (!cleanText(drop ?? '') || isSameValue(name, keep ?? '', drop ?? '')) return 'keep'
    return cleanText(keep ?? '') ? undefined : 'drop'
  }
  if (isBlank.keep && isBlank.drop) return 'keep'
  if (isAboutTheRecord(field)) return undefined
  return isBlank.drop ? 'keep' : isBlank.keep ? 'drop' : undefined
}

function checkChoices(fields: Field[], choices: Map<string, Side>): void {
  const issues = [...choices].flatMap(([name, side]) => {
    const field = fields.find((one) => one.name === name)
    const liftsBan =
      name === 'status' &&
      field &&
      !field.isSame &&
      losslessSide(field) === (side === 'keep' ? 'drop' : 'keep')
    const message = field
      ? liftsBan && 'A merge lifts no ban. Change the status first'
      : 'There is no such field'
    return message ? { path: ['choose', name], message } : []
  })
  if (issues.length > 0) throw invalidRequest(issues)
}

export function planValues(fields: Field[], choose: Record<string, Side>): ValuesPlan {
  const choices = new Map(Object.entries(choose))
  checkChoices(fields, choices)
  const plan: ValuesPlan = { taken: [], discarded: [], open: [] }
  for (const field of fields.filter(({ isSame }) => !isSame)) {
    const side = choices.get(field.name) ?? losslessSide(field)
    if (side === 'drop') plan.taken.push(field)
    if (!side)
      plan[OUR_FIELDS.includes(field.name) || field.isFilledPerRow ? 'discarded' : 'open'].push(field)
  }
  return plan
}

/** What staff may want to choose. Nobody has typed a value that the database fills in. */
export const conflictsOf = ({ discarded, open }: ValuesPlan): { field: string }[] =>
  [...discarded.filter(({ isFilledPerRow }) => !isFilledPerRow), ...open].map(({ name }) => ({ field: name }))

/** The kept record with our own fields as they would be. */
export function withTaken(kept: Customer, dropped: Customer, { taken }: ValuesPlan): Customer {
  const from = (field: string) => (taken.some(({ name }) => name === field) ? dropped : kept)
  return {
    ...kept,
    name: from('name').name,
    email: from('email').email,
    phone: from('phone').phone,
    status: from('status').status,
  }
}
