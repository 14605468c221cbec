import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { fold, foldName } from '../db/search.ts'

// How two cleaned names compare, without case, accents, punctuation or the order of the words.

const wordsOf = (name: string): string[] => foldName(name).match(/[^ ,.-]+/g) ?? []

const isGeneration = (word: string) => /^(jr|jnr|junior|sr|snr|senior|ii|iii|iv)$/.test(word)
/** As a first word, "Junior" is a given name. */
const generationOf = (words: string[]) => words.slice(1).filter(isGeneration).join()

export const isSameName = (a: string, b: string): boolean =>
  a === b || wordsOf(a).sort().join() === wordsOf(b).sort().join()

export const isFullName = (name: string): boolean => wordsOf(name).length > 1

/** Whether each word of the shorter name has a word of its own in the longer one. */
function pairsUp(a: string[], b: string[], standsFor: (x: string, y: string) => boolean): boolean {
  const [few, many] = a.length <= b.length ? [a, [...b]] : [b, [...a]]
  function use(fits: (other: string) => boolean): boolean {
    const at = many.findIndex(fits)
    return at >= 0 && many.splice(at, 1).length > 0
  }
  return few
    .filter((word) => !use((other) => other === word))
    .every((word) => use((other) => standsFor(word, other)))
}

const isInitial = (x: string, y: string) => /^\p{Ll}$/u.test(x.length < y.length ? x : y) && x[0] === y[0]

/** "Ann Lee" fits "Ann", "A. Lee" and a blank. It does not fit "Bo Lee", "Anna Lee" or "Ann Lee Jr". */
export function namesFit(a: string, b: string): boolean {
  if (a === b || !a || !b) return true
  const [x, y] = [wordsOf(a), wordsOf(b)]
  return generationOf(x) === generationOf(y) && pairsUp(x, y, isInitial)
}

/** Whether `name` fits `fuller` and says less, as "Ann" and "A. Lee" do beside "Ann Lee". */
export const isShortFor = (name: string, fuller: string): boolean =>
  name.length < fuller.length &&
  wordsOf(name).join().length < wordsOf(fuller).join().length &&
  namesFit(name, fuller)

/** Whether `name` is `stored` with a "Jr" or the like. */
export function addsGeneration(stored: string, name: string): boolean {
  const words = wordsOf(name)
  return isGeneration(words.pop() ?? '') && words.join() === wordsOf(stored).join()
}

/** Where the family name may come first, the second word tells a sister from her brother. */
const FAMILY_NAME =
  /(ski|ska|cki|cka|ov|ova|ev|eva|enko|escu|ovic|evic|son|sen|ez|ian|yan)$|^(nguyen|tran|pham|kim|park|lee|li|wang|zhang|liu|chen|yang|huang|wu|tan|sato|suzuki|tanaka|nagy|kovacs|toth|szabo|horvath|kiss|varga|mr|mrs|ms|miss|dr|baby)$/

/** Whether only the last name has changed, as from "Ann Lee" to "Ann Smith". */
export function isNewLastName(stored: string, name: string): boolean {
  // A comma, capitals or another script also suggest that the family name is first.
  const [before, after] = [stored, name].map((text) =>
    /^\p{sc=Latn}\p{Ll}[\p{L}'’-]* [^ ,]+$/u.test(text) ? foldName(text).split(' ')[0] : undefined,
  )
  return before !== undefined && before === after && !FAMILY_NAME.test(before)
}

/** One letter is missing, added or wrong, or two have changed places. */
function isTypo(x: string, y: string): boolean {
  const at = [...x].findIndex((letter, place) => letter !== y[place])
  const [restOfX, restOfY] = [x.slice(at + 1), y.slice(at + 1)]
  const isSwap = x[at] === y[at + 1] && x[at + 1] === y[at] && restOfX.slice(1) === restOfY.slice(1)
  const isSlip = restOfX === restOfY || restOfX === y.slice(at) || x.slice(at) === restOfY
  return Math.min(x.length, y.length) > 2 && (isSlip || isSwap)
}

/** Loose: it allows for nicknames, typos and a new last name. So it can never show that two people are one. */
export function namesAreAlike(a: string, b: string): boolean {
  const [x, y] = [wordsOf(a), wordsOf(b)]
  if (x.length === 0 || y.length === 0) return false
  return x[0] === y[0] || pairsUp(x, y, (v, w) => v.startsWith(w) || w.startsWith(v) || isTypo(v, w))
}

const wordsInSql = (name: SQLWrapper): SQL =>
  sql`array_remove(string_to_array(translate(${fold(name)}, ',.-', '   '), ' '), '')`

/**
 * Whether `typed` has the first and the last word of `name`. It asks more than `namesFit`, because it guards what
 * the typist may see, and anybody can guess an initial or a first name.
 */
export const spellsOut = (typed: SQLWrapper, name: SQLWrapper): SQL => sql`(
  select array[words[1], words[cardinality(words)]] <@ ${wordsInSql(typed)} from (select ${wordsInSql(name)} as words offset 0) as split
)`
