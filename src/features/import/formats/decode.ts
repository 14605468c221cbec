import { invalidRequest } from '../../../base/errors.ts'
import { startsWith } from '../../../base/http/file-body.ts'
import { detectCodePage } from './code-page.ts'
import { countInvalidBytes, decodeMixed } from './mixed-encoding.ts'
import { unreadable } from './table.ts'

export interface Decoded {
  text: string
  encoding: string
  warning?: string
}

function encodingFromBom(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, '\xff\xfe\0\0') || startsWith(bytes, '\0\0\xfe\xff')) {
    throw unreadable('The file is in UTF-32. Save it as UTF-8.')
  }
  if (startsWith(bytes, '\xef\xbb\xbf')) return 'utf-8'
  if (startsWith(bytes, '\xff\xfe')) return 'utf-16le'
  if (startsWith(bytes, '\xfe\xff')) return 'utf-16be'
  return undefined
}

/** In UTF-16, every delimiter and line end has a zero byte, always at even or always at odd offsets. */
function utf16WithoutBom(bytes: Uint8Array): string | undefined {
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

export function tryDecode(bytes: Uint8Array, decoder: TextDecoder): string | undefined {
  try {
    // Decode as a stream, because some Node releases otherwise treat Windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    return undefined
  }
}

export const guessedWarning = (encoding: string): string =>
  `The file is not UTF-8, so it was read as ${encoding}. If names look wrong, name its encoding with ?encoding=.`

function guess(bytes: Uint8Array, hasBom: boolean): Decoded {
  const { valid, invalid, firstLine } = countInvalidBytes(bytes)
  if (hasBom || valid >= invalid) {
    return {
      text: decodeMixed(bytes, invalid),
      encoding: 'utf-8',
      warning: `The file is UTF-8, but has bytes that are not, first in line ${firstLine}. They were read as Windows-1252. Check the names there.`,
    }
  }
  const decoder = createDecoder(detectCodePage(bytes) ?? 'windows-1252')
  const text = decoder.encoding === 'windows-1252' ? undefined : tryDecode(bytes, decoder)
  return {
    text: text ?? decodeMixed(bytes, invalid),
    encoding: text ? decoder.encoding : 'windows-1252',
    warning: guessedWarning(text ? decoder.encoding : 'Windows-1252'),
  }
}

/** Uses the byte-order mark, else the caller's encoding, else UTF-16 or UTF-8, else a guessed code page. */
export function decode(bytes: Uint8Array, named?: string): Decoded {
  const bomEncoding = encodingFromBom(bytes)
  const known = bomEncoding ?? named ?? utf16WithoutBom(bytes)
  const decoder = createDecoder(known ?? 'utf-8')
  const text = tryDecode(bytes, decoder)
  if (text !== undefined) return { text, encoding: decoder.encoding }
  if (!known || bomEncoding === 'utf-8') return guess(bytes, bomEncoding !== undefined)

  const where = decoder.encoding === 'utf-8' ? ` in line ${countInvalidBytes(bytes).firstLine}` : ''
  throw unreadable(
    `The file is not valid ${known}${where}. Save it as UTF-8, or name its encoding with ?encoding=.`,
  )
}
