import { and, or, type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { ifUnicode, invisibleCharacters, quote, replaceInSql } from '../text.ts'
import { escapeLike } from './contains.ts'

// Search that ignores case, accents, word order and a phone's punctuation. Indexes are built on `searchText`.

// Every write runs these. A chain of `replace` takes half the time of `translate`, and a third of a pattern's.
function replacing(pairs: [string, string][]): (text: SQL) => SQL {
  // As plain text, because Drizzle would walk a nested expression anew for each query.
  const [before, after] = [
    'replace('.repeat(pairs.length),
    pairs.map((pair) => `, ${pair.map(quote).join(', ')})`).join(''),
  ]
  return (text) => sql`${sql.raw(before)}${text}${sql.raw(after)}`
}

export const without = (text: SQL, signs: string): SQL =>
  replacing([...signs].map((sign) => [sign, '']))(text)

/** Letters and signs that removing accents does not reduce to ASCII. */
const plainer = {
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  ı: 'i',
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  '’': "'",
  '‐': '-',
  '–': '-',
  '−': '-',
}

const toPlainer = replacing(Object.entries({ ς: 'σ', ...plainer }))

/** Folds case and accents. It avoids `unaccent`, which is not installed everywhere and cannot be indexed. */
export function fold(column: SQLWrapper): SQL {
  const text = sql`${column}::text`
  const bare = replaceInSql(sql`normalize(${text}, NFKD)`, [
    [String.raw`[\u0300-\u036f${invisibleCharacters}]`, ''],
  ])
  const plain = toPlainer(sql`lower(${bare})`)
  return sql`lower(coalesce(${ifUnicode(text, plain)}, '') collate "C")`
}

const PLAINER = new RegExp(`[${Object.keys(plainer).join('')}]`, 'g')

function foldAny(name: string): string {
  const bare = name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, '')
    .replaceAll('ς', 'σ')
  return bare.replace(PLAINER, (letter) => plainer[letter as keyof typeof plainer])
}

/** The accented Latin letters, from À on, which an import folds by the hundred thousand. */
const foldedLatin = /* @__PURE__ */ Array.from({ length: 0xc0 }, (_, at) =>
  foldAny(String.fromCharCode(0xc0 + at)),
)

/** `fold`, for a text that is cleaned already. */
export function foldName(name: string): string {
  let [folded, from] = ['', 0]
  for (let at = 0; at < name.length; at++) {
    const code = name.charCodeAt(at)
    if (code < 0x80) continue
    const letter = foldedLatin[code - 0xc0]
    if (letter === undefined) return foldAny(name)
    folded += name.slice(from, at) + letter
    from = at + 1
  }
  return (folded + name.slice(from)).toLowerCase()
}

export function searchText(words: SQLWrapper[], phone: SQLWrapper): SQL {
  const parts = [...words.map((word) => fold(word)), without(fold(phone), ' ()+-./')]
  return sql`(' ' || ${sql.join(parts, sql` || ' ' || `)})`
}

/** The ways to write one word or number of a search. */
export type Term = string[]

/** Postgres takes long to plan `fold`, which a word in ASCII can do without. */
const folded = (word: string) =>
  /^[ -~]*$/.test(word) ? sql`${word.toLowerCase()}::text` : fold(sql`${word}`)

export const holds = (text: SQL, term: Term): SQL | undefined =>
  or(...term.map((word) => sql`${text} like '%' || ${folded(escapeLike(word))} || '%'`))

export const holdsAll = (text: SQL, terms: Term[]): SQL | undefined =>
  and(...terms.map((term) => holds(text, term)))

/** The same condition as `holdsAll`, written so that a trigram index can answer it quickly. */
export function holdsAllByIndex(text: SQL, terms: Term[]): SQL | undefined {
  // The index holds only sequences of three characters, so a two-letter word is searched with any character
  // before or after it.
  if (terms.flat().every((word) => word.length <= 2)) {
    const pairs = terms.flatMap(([word = '', other]) =>
      !other && /^[a-z\d]{2}$/i.test(word) ? word.toLowerCase() : [],
    )
    return and(holdsAll(text, terms), ...pairs.map((pair) => sql`${text} ~ ${`${pair}[ -~]|[ -~]${pair}`}`))
  }
  // An email domain that most rows share only slows the index scan. The `case` keeps Postgres from using the
  // index for the full terms.
  const starts = terms.map((term) => term.map((word) => word.replace(/(?<=.{8}@).*/, '')))
  const whole = `${starts}` === `${terms}` ? undefined : sql`case when ${holdsAll(text, terms)} then true end`
  return and(holdsAll(text, starts), whole)
}
