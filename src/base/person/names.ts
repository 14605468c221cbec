import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { LRUCache } from 'lru-cache'
import { fold, foldName } from '../db/search.ts'
import { givenNames } from './given-names.ts'

// How two cleaned names compare, without case, accents or punctuation.

const isGeneration = (word = '') => /^(jr|jnr|junior|sr|snr|senior|ii|iii|iv)$/.test(word)
const isTitle = (word = '') => /^(mr|mrs|ms|miss|mx|dr|prof|herr|frau|mme)$/.test(word)

const split = (text: string): string[] => text.match(/[^ .]+/g) ?? []

/** "Smith-Lee" is two last names, but "Jean-Luc" is one given name, and not Jean's. */
const splitLastNames = ([first, ...rest]: string[]): string[] =>
  first ? [first, ...rest.flatMap((word) => word.match(/[^-]+/g) ?? [])] : []

/** "Lee, Ann" is read as "Ann Lee", but "Ann Lee, Jr" stays as it is. */
function readWords(name: string): string[] {
  const [before = '', ...after] = foldName(name).replaceAll("'", '').split(',')
  if (after.length === 0) return splitLastNames(split(before))
  const rest = after.flatMap(split)
  return splitLastNames([
    ...rest.filter((word) => !isGeneration(word)),
    ...split(before),
    ...rest.filter(isGeneration),
  ])
}

/** Several rules look at the same two names in turn. */
const recent = new LRUCache<string, string[]>({ max: 32, memoMethod: readWords })
const wordsOf = (name: string): string[] => recent.memo(name)

/** A title before a full name counts only if both have one. In "Mrs Ek", it stands for the given name. */
function wordsOfPair(a: string, b: string): [string[], string[]] {
  const [x, y] = [wordsOf(a), wordsOf(b)]
  const bare = (words: string[]) => (words.length > 2 && isTitle(words[0]) ? words.slice(1) : words)
  return isTitle(x[0]) && isTitle(y[0]) ? [x, y] : [bare(x), bare(y)]
}

const sorted = (words: string[]) => words.join('-').split('-').sort().join()
const hasSameWords = (x: string[], y: string[]) =>
  x.join().length === y.join().length && sorted(x) === sorted(y)

/** The order of the words does not count. */
export const isSameName = (a: string, b: string): boolean => a === b || hasSameWords(...wordsOfPair(a, b))

const standsFor = (short: string, word = '') =>
  short === word || (/^\p{Ll}$/u.test(short) && word.startsWith(short))

/**
 * Whether `few` is `many` with words left out or cut to initials. The first words must go together, because a
 * middle name is often a relative's first name.
 */
function abbreviates(few: string[], many: string[]): boolean {
  const [first, ...rest] = few
  if (first === undefined) return true
  if (many.length > 1 && isGeneration(many.at(-1)) && few.at(-1) !== many.at(-1)) return false
  // "Mia and Leo Ek" and "Mia Ek (mum)" are not Mia's fuller names.
  if (many.some((word) => /^(and|und)$|[&+/(]/.test(word) && !few.includes(word))) return false
  if (rest.length === 0 && first === many.at(-1)) return true
  let at = 0
  return (
    standsFor(first, many[0]) &&
    rest.every((short) => {
      at = many.findIndex((word, place) => place > at && standsFor(short, word))
      return at > 0
    })
  )
}

/** Whether `name` says less than `fuller` and nothing else, as "Ann", "A. Lee" and a blank do beside "Ann Lee". */
export function isShortFor(name: string, fuller: string): boolean {
  // An added word, which is the commonest change, needs no closer look.
  if (name.startsWith(fuller)) return false
  const [few, many] = wordsOfPair(name, fuller)
  return abbreviates(few, many) && !hasSameWords(few, many)
}

/** Whether `name` is short for `fuller` and lacks its first word, as "M. Ek" and "Ek" do beside "Mia Ek". */
export const leavesOpenWho = (name: string, fuller: string): boolean =>
  isShortFor(name, fuller) && new Set(wordsOfPair(name, fuller).map(([first]) => first)).size > 1

/** "Ann Lee" fits "Ann" and "Ann Marie Lee". It does not fit "Bo Lee", "Anna Lee", "Bo Ann Lee" or "Ann Lee Jr". */
export function namesFit(a: string, b: string): boolean {
  if (a === b || !a || !b) return true
  const [x, y] = wordsOfPair(a, b)
  return abbreviates(x, y) || abbreviates(y, x) || hasSameWords(x, y)
}

/** Whether `name` is `stored` with a "Jr" or the like. */
export function addsGeneration(stored: string, name: string): boolean {
  const words = wordsOf(name)
  return isGeneration(words.at(-1)) && words.slice(0, -1).join() === wordsOf(stored).join()
}

/** Whether the names differ only in a last word that is no given name. */
function differInLastName(x: string[], y: string[]): boolean {
  const isFamilyName = (word = '') => !givenNames.has(word) && !isGeneration(word)
  const start = x.slice(0, -1).join()
  return start !== '' && start === y.slice(0, -1).join() && isFamilyName(x.at(-1)) && isFamilyName(y.at(-1))
}

/**
 * Whether only the last name has changed, as from "Ann Lee" to "Ann Smith". The first word must be a given name that
 * we know, because with the family name first, "Ek Siv" and "Ek Ulf" look the same.
 */
export function isNewLastName(stored: string, name: string): boolean {
  const [x, y] = wordsOfPair(stored, name)
  const [first = ''] = x
  const beginsDoubleNames = /^(maria|ana|jose|joao|juan|jean|jo)$/.test(first) && x.length === 2
  return givenNames.has(first) && !beginsDoubleNames && differInLastName(x, y)
}

/** Whether this is the name's first word with a pet ending, as "Annie" is for "Ann Lee". */
export function isNicknameFor(nickname: string, name: string): boolean {
  const [first] = wordsOf(name)
  return first !== undefined && ['ie', 'y'].some((ending) => foldName(nickname) === first + ending)
}

const beginsAlike = (x: string, y: string) =>
  Math.min(x.length, y.length) > 2 && (x.startsWith(y) || y.startsWith(x))

const firstDifference = (x: string, y: string) => [...x].findIndex((letter, place) => letter !== y[place])

/** Two letters have changed places. */
function isSwap(x: string, y: string): boolean {
  const at = firstDifference(x, y)
  return at >= 0 && y === x.slice(0, at) + x[at + 1] + x[at] + x.slice(at + 2)
}

/** One letter is missing, added or wrong, or two have changed places. */
function isTypo(x: string, y: string): boolean {
  const at = firstDifference(x, y)
  const [restOfX, restOfY] = [x.slice(at + 1), y.slice(at + 1)]
  const isSlip = restOfX === restOfY || restOfX === y.slice(at) || x.slice(at) === restOfY
  const areGivenNames = givenNames.has(x) && givenNames.has(y)
  return Math.min(x.length, y.length) > 2 && (isSlip || isSwap(x, y)) && !areGivenNames
}

/**
 * Whether `name` only mends swapped letters or writes out a short form, as in "Jonh" and "Chris". Another letter or
 * a short ending makes a relative, as Maria is to Mario, and Petra to Petr.
 */
export function isRespelling(stored: string, name: string): boolean {
  const [x, y] = wordsOfPair(stored, name)
  const isRespelt = (word: string, other = '') =>
    word === other ||
    (word.length > 3 && isSwap(word, other) && !givenNames.has(word)) ||
    (beginsAlike(word, other) && other.length - word.length > 3)
  return x.length === y.length && x.every((word, place) => isRespelt(word, y[place]))
}

/** Loose: it allows for nicknames, typos and any new last name. Alone, it never shows that two people are one. */
export function namesAreAlike(a: string, b: string): boolean {
  const [few = [], many = []] = wordsOfPair(a, b).sort((x, y) => x.length - y.length)
  const isLike = (word: string) =>
    many.some((other) => word === other || beginsAlike(word, other) || isTypo(word, other))
  return few.length > 0 && (namesFit(a, b) || few.every(isLike) || differInLastName(few, many))
}

const wordsInSql = (place: 1 | 2) =>
  sql.raw(
    `array_remove(string_to_array(translate(split_part(folded, E'\\n', ${place}), ',.-''', '   '), ' '), '')`,
  )

/**
 * Whether `typed` has the first and the last word of `name`, and at most two words more than it. This guards what the
 * typist may see, and anybody can guess an initial or a first name, or list many names.
 */
export const spellsOut = (typed: SQLWrapper, name: SQLWrapper): SQL => sql`(
  select array[words[1], words[cardinality(words)]] <@ typed and cardinality(typed) <= cardinality(words) + 2
  -- Both are folded at once, because Postgres takes long to plan that.
  from (select ${wordsInSql(1)} as words, ${wordsInSql(2)} as typed from (select ${fold(sql`(translate(${name}, E'\\n', ' ') || E'\\n' || ${typed})`)} as folded offset 0) as pair) as split
)`
