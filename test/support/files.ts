import { TextReader, Uint8ArrayWriter, ZipWriter } from '@zip.js/zip.js'
import writeXlsx from 'write-excel-file/node'

export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
  'base64',
)

/** An .xlsx from a writer that is not ours. Takes rows, or sheets of rows by name. */
export function workbook(content) {
  const sheets = Array.isArray(content) ? { Customers: content } : content
  return writeXlsx(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data }))).toBuffer()
}

/** Text in a code page of one byte for each letter. */
export function inCodePage(label, text) {
  const all = Uint8Array.from({ length: 256 }, (_, byte) => byte)
  const letters = new TextDecoder(label).decode(all, { stream: true })
  return Buffer.from([...text].map((letter) => letters.indexOf(letter)))
}

export async function zip(parts) {
  const writer = new ZipWriter(new Uint8ArrayWriter(), { useWebWorkers: false })
  for (const [path, text] of Object.entries(parts)) await writer.add(path, new TextReader(text))
  return writer.close()
}

/** An .xlsx around the given XML of a sheet's rows. */
export function rawWorkbook(rows, sharedStrings = '', styles = '') {
  const relation = (id, type, target) =>
    `<Relationship Id="${id}" Type="http://example.com/${type}" Target="${target}"/>`
  return zip({
    'xl/workbook.xml': '<x:workbook><x:sheets><x:sheet name="A" r:id="s"/></x:sheets></x:workbook>',
    'xl/_rels/workbook.xml.rels': `<Relationships>${relation('s', 'worksheet', '/xl/a.xml')}${relation('t', 'sharedStrings', 't.xml')}${relation('u', 'styles', '../look/u.xml')}</Relationships>`,
    'xl/t.xml': `<sst>${sharedStrings}</sst>`,
    'look/u.xml': `<styleSheet>${styles}</styleSheet>`,
    'xl/a.xml': `<worksheet><sheetData>${rows}</sheetData></worksheet>`,
  })
}
