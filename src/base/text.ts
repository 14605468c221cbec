import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'

// How text that people paste is cleaned. Each step is a pattern that means the same in JavaScript, which
// cleans input, and in Postgres, which cleans stored values. Indexes are built on these patterns.

type Step = readonly [pattern: string, replacement: string]

const raw = String.raw

/** Direction marks, soft hyphens, and spaces and fillers of no width. */
const marks = raw`\u00ad\u034f\u061c\u115f\u1160\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\u3164\ufeff\uffa0`
const blanks = raw`\u007f-\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u2800\u3000`
/**
 * Joiners and variation selectors matter in Persian, Indic scripts and emoji. They are removed only at the
 * start or after ASCII.
 */
const joiners = raw`\u200c\u200d\ufe00-\ufe0f`

export const invisibleCharacters = marks + blanks + joiners

const unseen: Step[] = [
  [`[${marks}]`, ''],
  [`[${blanks}]`, ' '],
  [raw`(^|[\u0001-\u007e])[${joiners}]+`, '$1'],
]

const spaces: Step[] = [
  [raw`[\u0001-\u0020]+`, ' '],
  ['^ | $', ''],
]

/**
 * Unwraps `Ann <ann@example.com>` and links. Dots, plus tags and look-alike letters are kept, because they
 * distinguish mailboxes.
 */
const wrappers: Step[] = [
  ['^[^<>@]*< ?([^<> ]*) ?>$', '$1'],
  ['^[Mm][Aa][Ii][Ll][Tt][Oo]: ?([^?]*).*$', '$1'],
]

function inJavaScript(steps: Step[]): (text: string) => string {
  const compiled = steps.map(([pattern, replacement]) => [new RegExp(pattern, 'g'), replacement] as const)
  return (text) => compiled.reduce((result, step) => result.replace(...step), text)
}

export const cleanText = inJavaScript([...unseen, ...spaces])

/** ASCII with no space, colon or bracket: nearly every address, and no step changes it. */
export const PLAIN_ADDRESS = /^[!-9?-~]+$/
const CURLED = /[‘’ʼ]/g
const unwrap = inJavaScript([...unseen, ...spaces, ...wrappers])

/** Phones and word processors curl an apostrophe by themselves, and no mailbox has a curled one. */
export const cleanEmail = (text: string): string =>
  PLAIN_ADDRESS.test(text) ? text : unwrap(text).replace(CURLED, "'")

/** Written in bytes, which a database in any encoding can read. */
export function quote(text: string): string {
  const escaped = text
    .replace(/[\\']/g, '$&$&')
    .replace(/[^ -~]+/g, (signs) => encodeURI(signs).replaceAll('%', '\\x'))
  return `E'${escaped}'`
}

export const literal = (text: string): SQL => sql.raw(quote(text))

export function replaceInSql(text: SQLWrapper, steps: Step[]): SQL {
  return steps.reduce(
    (result, [pattern, replacement]) =>
      sql`regexp_replace(${result}, ${literal(pattern)}, ${literal(replacement.replace('$', '\\'))}, 'g')`,
    sql`${text}`,
  )
}

/**
 * Skips the Unicode steps for ASCII text, which is faster, and in a database that is not UTF-8, which cannot
 * run them.
 */
export const ifUnicode = (text: SQLWrapper, changed: SQL): SQL =>
  sql`case when octet_length(${text}) = length(${text}) then ${text} else ${changed} end`

export const cleanTextInSql = (text: SQLWrapper): SQL =>
  replaceInSql(ifUnicode(sql`${text}::text`, replaceInSql(text, unseen)), spaces)

export const cleanEmailInSql = (text: SQLWrapper): SQL => replaceInSql(cleanTextInSql(text), wrappers)
