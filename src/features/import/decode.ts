import { invalidRequest } from '../../base/errors.ts'
import { startsWith } from '../../base/http/file-body.ts'
import { unreadable } from './table.ts'

export interface Decoded {
  text: string
  encoding: string
  /** Nothing said which encoding it is, and it is not UTF-8. */
  guessed: boolean
}

function markedEncoding(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, '\xff\xfe\0\0') || startsWith(bytes, '\0\0\xfe\xff')) {
    throw unreadable('The file is in UTF-32. Save it as UTF-8.')
  }
  if (startsWith(bytes, '\xef\xbb\xbf')) return 'utf-8'
  if (startsWith(bytes, '\xff\xfe')) return 'utf-16le'
  if (startsWith(bytes, '\xfe\xff')) return 'utf-16be'
  return undefined
}

/** In UTF-16, every delimiter and line end has a zero byte, always on the same side. */
function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  const sample = bytes.subarray(0, 2048)
  const zeros = (side: number) => sample.filter((byte, index) => byte === 0 && index % 2 === side).length
  const [even, odd] = [zeros(0), zeros(1)]
  if (Math.max(even, odd) < sample.length / 16 || even === odd) return undefined
  return odd > even ? 'utf-16le' : 'utf-16be'
}

function createDecoder(label: string): TextDecoder {
  try {
    return new TextDecoder(label, { fatal: true })
  } catch {
    throw invalidRequest([
      { path: ['encoding'], message: 'Must be an encoding, such as utf-8, windows-1251 or shift_jis' },
    ])
  }
}

function tryDecode(bytes: Uint8Array, decoder: TextDecoder): string | undefined {
  try {
    // As a stream, because the one-shot path of some Node releases takes Windows-1252 for Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    return undefined
  }
}

/** The file's own mark comes first, then the caller's word, then UTF-8, and last Windows-1252. */
export function decode(bytes: Uint8Array, named?: string): Decoded {
  const known = markedEncoding(bytes) ?? named ?? unmarkedUtf16(bytes)
  for (const label of known ? [known] : ['utf-8', 'windows-1252']) {
    const decoder = createDecoder(label)
    const text = tryDecode(bytes, decoder)
    if (text !== undefined) return { text, encoding: decoder.encoding, guessed: !known && label !== 'utf-8' }
  }
  throw unreadable(`The file is not valid ${known}. Save it as UTF-8, or name its encoding with ?encoding=.`)
}
