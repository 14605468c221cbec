import { analyse } from 'chardet'
import { parseHeaderCell } from '../columns/vocabulary.ts'
import { headerWords } from '../columns/words.ts'

/** The code pages that the supported languages use, the most likely first. */
const COMMON_CODE_PAGES = [
  'windows-1252',
  'windows-1251',
  'windows-1250',
  'koi8-u',
  'ibm866',
  'macintosh',
  'iso-8859-2',
  'x-mac-cyrillic',
]

/**
 * Matches a capitalised word in a single alphabet. A Latin word needs at least one ASCII letter, and may
 * contain typographic punctuation.
 */
const PROPER_WORD =
  /^(?:[А-ЯЁІЇЄҐ][а-яёіїєґ]{2,}|(?=.*[a-zA-Z])(?!.*\p{sc=Cyrl})[\p{L}«“‘][\p{Ll}‘’´”»™…•–—]{2,})$/u

function decodeAs(label: string, bytes: Uint8Array): string {
  try {
    return new TextDecoder(label, { fatal: true }).decode(bytes, { stream: true })
  } catch {
    return ''
  }
}

/** Returns the code pages that decode the most known headers, such as "Имя" or "Imię". Several may tie. */
function byHeader(bytes: Uint8Array): string[] {
  const spelt = Object.values(headerWords).join()
  // `parseHeaderCell` ignores accents, but here the accents show which code page is right.
  const isSpelt = (word: string) => /[^a-z]/.test(word) && spelt.includes(word)
  const knownIn = (label: string) =>
    decodeAs(label, bytes.subarray(0, 2048))
      .toLowerCase()
      .split(/[,;\t|\r\n"]/)
      .filter((cell) => cell.match(/\p{L}{3,}/gu)?.some(isSpelt) && parseHeaderCell(cell).allWordsKnown)
      .length
  const counts = COMMON_CODE_PAGES.map(knownIn)
  const most = Math.max(...counts)
  return COMMON_CODE_PAGES.filter((_, at) => most > 0 && counts[at] === most)
}

/** Returns the words with non-ASCII bytes. Emails and numbers would outweigh them in a sample. */
function nonAsciiWords(bytes: Uint8Array): Uint8Array {
  const kept: number[] = []
  let [start, isNonAscii] = [0, false]
  for (let at = 0; at <= bytes.length && kept.length < 16_384; at++) {
    const byte = bytes[at] ?? 0
    if (byte >= 0x80) isNonAscii = true
    if (byte >= 0x40) continue
    if (isNonAscii) kept.push(...bytes.subarray(start, Math.min(at, start + 200)), 0x20)
    start = at + 1
    isNonAscii = false
  }
  return Uint8Array.from(kept)
}

/**
 * Returns the first code page, unless another decodes many more words as likely names: "Ольга" instead of
 * "Îëüãà", or "Paweł" instead of "Pawe³".
 */
function byNameShape(sample: Uint8Array, labels: string[]): string | undefined {
  const counts = labels.map(
    (label) =>
      decodeAs(label, sample)
        .split(' ')
        .filter((word) => PROPER_WORD.test(word)).length,
  )
  const [first = 0] = counts
  const most = Math.max(...counts)
  const words = sample.filter((byte) => byte === 0x20).length
  return labels[(most - first) * 4 >= words ? counts.indexOf(most) : 0]
}

function byLetters(sample: Uint8Array): string | undefined {
  const [best, next] = analyse(sample).filter(
    ({ name }) => !/^(UTF|ASCII|ISO-2022)/.test(name) && decodeAs(name, sample),
  )
  if (!best || sample.length < 24) return undefined

  // Names alone hardly tell Latin code pages apart, but only a wrong one puts symbols in them: "Micha³".
  if (/^(ISO-8859-2|windows-1250)$/.test(best.name)) {
    const western = decodeAs('windows-1252', sample)
    if (/\p{L}[±¶]|[¦¶]\p{L}/u.test(western)) return 'iso-8859-2'
    return /\p{L}[³¹¿]|[£¯³]\p{L}/u.test(western) ? 'windows-1250' : undefined
  }
  const lead = best.confidence / (next?.confidence ?? 1)
  if (best.confidence < 20 || lead < (best.confidence >= 70 ? 2 : 3)) return undefined
  // chardet reports the similar ISO code page unless it sees a byte that only the Windows one has.
  return best.name === 'ISO-8859-7' ? 'windows-1253' : best.name
}

/** Guesses the code page of a file that is not UTF-8. Without clear evidence, it returns Windows-1252. */
export function detectCodePage(bytes: Uint8Array): string | undefined {
  const declared = /^(?:N|FN);[^:\r\n]*CHARSET=(?!utf)([\w-]+)/im.exec(
    decodeAs('windows-1252', bytes.subarray(0, 65_536)),
  )
  if (declared?.[1] && decodeAs(declared[1], bytes.subarray(0, 64))) return declared[1]
  const [sample, spelling] = [nonAsciiWords(bytes), byHeader(bytes)]
  return spelling.length > 0
    ? byNameShape(sample, spelling)
    : (byLetters(sample) ?? byNameShape(sample, COMMON_CODE_PAGES))
}
