import { Buffer, isUtf8 } from 'node:buffer'

/** What `TextDecoder` can read, and people still save in. Each further encoding makes a guess worse. */
const ENCODINGS =
  `ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1250 cp1251 cp1252 cp1253 cp1254 cp1255 cp1256 cp1257
  iso-8859-2 koi8-u cp874 cp932 cp949 gb18030 big5`.split(/\s+/)

/** `TextDecoder`'s labels, where jschardet has another name. */
const LABELS: Record<string, string> = {
  ascii: 'utf-8',
  'UTF-8-SIG': 'utf-8',
  'utf-16-le': 'utf-16le',
  'utf-16-be': 'utf-16be',
  CP874: 'windows-874',
  CP932: 'shift_jis',
  CP949: 'euc-kr',
}

/** The bytes are not text in their encoding. The message ends a sentence about the file. */
export class NotText extends Error {}

/** A run of ASCII, with the ends that a letter's word may need. */
const FILLER = /([^\0\x80-\xff]{6})[^\0\x80-\xff]+([^\0\x80-\xff]{6})/g

/** The text around the first letters that are not ASCII. In the whole file, English columns would outweigh the names. */
function sampleOf(bytes: Uint8Array): Uint8Array {
  const start = Math.max(bytes.findIndex((byte) => byte > 0x7f || byte === 0) - 1024, 0) & ~1
  const text = Buffer.from(bytes.subarray(start, start + 500_000)).toString('latin1')
  return Buffer.from(text.replace(FILLER, '$1$2'), 'latin1')
}

/** Windows-1252 is by far the commonest, so another encoding must fit this much better. */
const LEAD = 1.3

/** jschardet's model takes 0.1 s and 27 MB to load, which nearly every file can do without. */
async function detectEncoding(bytes: Uint8Array): Promise<string> {
  // UTF-16 has NULs from its first line on.
  if (isUtf8(bytes) && !bytes.subarray(0, 64).includes(0)) return 'utf-8'
  const { chardet } = await import('jschardet')
  const guesses = chardet.detectAll(sampleOf(bytes), { includeEncodings: ENCODINGS, ignoreThreshold: true })
  const [best] = guesses
  const isClose = (confidence: number) => confidence * LEAD >= (best?.confidence ?? 0)
  const { encoding } =
    guesses.find((one) => one.encoding === 'Windows-1252' && isClose(one.confidence)) ?? best ?? {}
  if (!encoding) throw new NotText('is not text')
  return encoding === 'UTF-16' && bytes[0] === 0xfe ? 'utf-16be' : (LABELS[encoding] ?? encoding)
}

export function decodeAs(bytes: Uint8Array, label: string): { text: string; encoding: string } {
  let decoder: TextDecoder | undefined
  try {
    decoder = new TextDecoder(label, { fatal: true })
    // As a stream, because some Node releases otherwise read Windows-1252 as Latin-1.
    return { text: decoder.decode(bytes, { stream: true }) + decoder.decode(), encoding: decoder.encoding }
  } catch {
    throw new NotText(decoder ? `is not valid ${label}` : `cannot be read in the encoding ${label}`)
  }
}

export const decodeText = async (bytes: Uint8Array) => decodeAs(bytes, await detectEncoding(bytes))
