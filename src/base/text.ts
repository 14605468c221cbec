import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'

// The one rule for text as people paste it. Each step is a pattern that JavaScript and Postgres read alike:
// the first cleans what comes in, and the second what is already stored. Indexes are built on these.

type Step = readonly [pattern: string, replacement: string]

const raw = String.raw

/** Direction marks, soft hyphens, and spaces and fillers of no width. */
const marks = raw`\u00ad\u034f\u061c\u115f\u1160\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\u3164\ufeff\uffa0`
const blanks = raw`\u007f-\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u2800\u3000`
/** These shape Persian, Indic scripts and emoji. After anything else they are litter. */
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

/** `Ann <ann@example.com>`, and a link. Dots, plus tags and look-alike letters tell mailboxes apart, and stay. */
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
const unwrap = inJavaScript([...unseen, ...spaces, ...wrappers])

export const cleanEmail = (text: string): string => (PLAIN_ADDRESS.test(text) ? text : unwrap(text))

/** Written in bytes, which a database in any encoding can read. */
export function literal(text: string): SQL {
  const escaped = text
    .replace(/[\\']/g, '$&$&')
    .replace(/[^ -~]+/g, (signs) => encodeURI(signs).replaceAll('%', '\\x'))
  return sql.raw(`E'${escaped}'`)
}

export function replaceInSql(text: SQLWrapper, steps: Step[]): SQL {
  return steps.reduce(
    (result, [pattern, replacement]) =>
      sql`regexp_replace(${result}, ${literal(pattern)}, ${literal(replacement.replace('$', '\\'))}, 'g')`,
    sql`${text}`,
  )
}

/** Spares ASCII the work, and a database that is not in UTF-8 the functions that it cannot run. */
export const ifUnicode = (text: SQLWrapper, changed: SQL): SQL =>
  sql`case when octet_length(${text}) = length(${text}) then ${text} else ${changed} end`

export const cleanTextInSql = (text: SQLWrapper): SQL =>
  replaceInSql(ifUnicode(sql`${text}::text`, replaceInSql(text, unseen)), spaces)

export const cleanEmailInSql = (text: SQLWrapper): SQL => replaceInSql(cleanTextInSql(text), wrappers)
