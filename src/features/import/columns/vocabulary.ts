import { setOf, simplify, wordsOf } from '../../../base/words.ts'
import { companyWords, headerWords, loneHeaders } from './words.ts'

export type Kind = keyof typeof headerWords

const MAX_HEADER = 80
const MAX_WORD = 24
const MIN_STEM = 5

const byWord = (lists: Partial<Record<Kind, string>>) =>
  new Map(
    Object.entries(lists).flatMap(([kind, list]) =>
      [...setOf(list)].map((word) => [word, kind as Kind] as const),
    ),
  )
const kindOf = byWord(headerWords)
const loneKindOf = byWord(loneHeaders)
const companyWordSet = setOf(companyWords)

/** Splits a text into the fewest known words, because German and database headers have no spaces. */
function segment(text: string): string[] | undefined {
  if (text.length > MAX_HEADER) return undefined
  const upTo: (string[] | undefined)[] = [[]]
  for (let start = 0; start < text.length; start++) {
    const before = upTo[start]
    for (let end = start + 1; before && end <= Math.min(text.length, start + MAX_WORD); end++) {
      const word = text.slice(start, end)
      if (kindOf.has(word) && before.length + 1 < (upTo[end]?.length ?? MAX_HEADER))
        upTo[end] = [...before, word]
    }
  }
  return upTo[text.length]
}

function stemOf(word: string): string[] {
  for (let end = Math.min(word.length, MAX_WORD); end >= MIN_STEM; end--) {
    if (kindOf.has(word.slice(0, end))) return [word.slice(0, end)]
  }
  return []
}

/**
 * Returns the words before the slash in a header such as "Last name / Company". Returns undefined for "Email
 * / Company", which is the company's email.
 */
function nameBeforeCompany(text: string): string[] | undefined {
  const slash = text.lastIndexOf('/')
  if (slash < 1 || !companyWordSet.has(simplify(text.slice(slash)))) return undefined
  const words = segment(simplify(text.slice(0, slash)))
  return words?.some((word) => /name|customer/i.test(kindOf.get(word) ?? '')) ? words : undefined
}

/** The parsed header of one column. */
export interface HeaderCell {
  text: string
  simple: string
  /** The known words in it. */
  words: { word: string; kind: Kind }[]
  unknown: string[]
  allWordsKnown: boolean
}

export function parseHeaderCell(text: string): HeaderCell {
  const simple = simplify(text)
  const lone = loneKindOf.get(simple)
  if (lone) return { text, simple, words: [{ word: simple, kind: lone }], unknown: [], allWordsKnown: true }

  const all = nameBeforeCompany(text) ?? segment(simple)
  const pieces = all ? [] : wordsOf(text.slice(0, MAX_HEADER).replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2'))
  const known = all ?? pieces.flatMap((word) => segment(word) ?? stemOf(word))
  const unknown = pieces.filter((word) => !segment(word) && stemOf(word).length === 0)
  const words = known.map((word, at): HeaderCell['words'][number] => {
    const kind = kindOf.get(word) ?? 'filler'
    // "Person 1 email" belongs to one of the customer's several contacts, so it ranks as a guest's.
    const isNumbered = kind === 'person' && known.length > 2 && /^\d$/.test(known[at + 1] ?? '')
    return { word, kind: isNumbered ? 'guest' : kind }
  })
  return { text, simple, words, unknown, allWordsKnown: all !== undefined }
}

export const hasWordOfKind = (headerCell: HeaderCell, ...kinds: Kind[]): boolean =>
  headerCell.words.some(({ kind }) => kinds.includes(kind))
