import { decodeAs, decodeText, NotText } from '../../../base/decode-text.ts'
import { startsWith } from '../../../base/http/file-body.ts'
import { unreadable } from './table.ts'

export interface Decoded {
  text: string
  encoding: string
  warning?: string
}

const SAMPLE = 1024 * 1024
const BYTE_ORDER_MARKS = ['\xef\xbb\xbf', '\xff\xfe', '\xfe\xff']

function isMostlyUtf8(bytes: Uint8Array): boolean {
  const letters = new TextDecoder().decode(bytes.subarray(0, SAMPLE)).replace(/[\0-\x7f]+/g, '')
  return letters !== '' && letters.replaceAll('\ufffd', '').length * 2 >= letters.length
}

/** Two programs have written to one file. In a code page, all of its good letters would come out wrong. */
function refuseMixed(bytes: Uint8Array): never {
  const [before = ''] = new TextDecoder().decode(bytes).split('\ufffd', 1)
  const line = before.split(/\r\n?|\n/).length
  throw unreadable(
    `The file is UTF-8, but line ${line} has a letter in another encoding. Type it again. If the file is not UTF-8 after all, name its encoding with ?encoding=.`,
  )
}

/** A byte-order mark counts for more than the caller's encoding. */
export async function decode(bytes: Uint8Array, named?: string): Promise<Decoded> {
  try {
    if (named && !BYTE_ORDER_MARKS.some((mark) => startsWith(bytes, mark))) return decodeAs(bytes, named)
    const { text, encoding } = await decodeText(bytes)
    if (encoding.startsWith('utf-')) return { text, encoding }
    if (isMostlyUtf8(bytes)) refuseMixed(bytes)
    const letters = [...new Set(text.slice(0, SAMPLE).match(/[^\0-\x7f]/g))].slice(0, 30).join(' ')
    const warning = `The file is not UTF-8, so it was read as ${encoding}, with the letters ${letters}. If those are wrong, name its encoding, as in ?encoding=windows-1252.`
    return { text, encoding, warning }
  } catch (error) {
    if (!(error instanceof NotText)) throw error
    if (startsWith(bytes, '\xef\xbb\xbf')) refuseMixed(bytes)
    throw unreadable(`The file ${error.message}. Save it as UTF-8, or name its encoding with ?encoding=.`)
  }
}
