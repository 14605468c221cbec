import { Buffer } from 'node:buffer'
import { Problem } from '../../base/errors.ts'
import { startsWith } from '../../base/http/file-body.ts'

// A photo's GPS location may be in EXIF, XMP, IPTC, a comment, or an appended image or video. So only the
// parts needed to draw the image are copied, plus the EXIF orientation. No pixels are decoded.

export type ImageType = 'png' | 'jpeg' | 'webp'

/** Far more than any encoder writes. */
const MAX_PARTS = 50_000
const ORIENTATION = 0x0112
const PNG_CHUNKS = /IHDR|PLTE|IDAT|IEND|tRNS|gAMA|cHRM|sRGB|iCCP|cICP|mDCV|cLLI|sBIT|bKGD|pHYs|acTL|fcTL|fdAT/
const WEBP_CHUNKS = /VP8[ LX]|ALPH|ANIM|ANMF|ICCP/
/** A JPEG application segment is kept only if it has one of these prefixes, which describe its colours. */
const JPEG_SEGMENTS = ['JFIF\0', 'ICC_PROFILE\0', 'Adobe']

const binary = (text: string) => Buffer.from(text, 'latin1')

/**
 * Returns a 26-byte EXIF block with only the orientation, or undefined if the image needs no turn or flip.
 */
function orientationOnly(exif: Buffer): Buffer | undefined {
  const tiff = exif.subarray(startsWith(exif, 'Exif\0') ? 6 : 0)
  if (tiff.length < 26) return undefined
  const view = new DataView(tiff.buffer, tiff.byteOffset, tiff.length)
  const isLittle = startsWith(tiff, 'II')
  const first = view.getUint32(4, isLittle) + 2
  const end = first > tiff.length ? 0 : first + 12 * view.getUint16(first - 2, isLittle)
  for (let at = first; at + 12 <= Math.min(end, tiff.length); at += 12) {
    if (view.getUint16(at, isLittle) !== ORIENTATION) continue
    const value = view.getUint16(at + 8, isLittle) || view.getUint32(at + 8, isLittle)
    if (value > 1 && value <= 8)
      return Buffer.from(`4d4d002a0000000800010112000300000001000${value}000000000000`, 'hex')
  }
  return undefined
}

function* jpegParts(file: Buffer): Generator<Buffer> {
  let copied = 0
  for (let at = 2; at + 1 < file.length; at++) {
    if (file[at] !== 0xff) continue
    const marker = file.readUInt8(at + 1)
    if (marker === 0xd9) return yield file.subarray(copied, at + 2)
    // Padding, and the markers within compressed data, have no length.
    if (marker < 0xc0 || marker === 0xff || (marker >= 0xd0 && marker <= 0xd8) || at + 4 > file.length)
      continue
    const end = at + 2 + file.readUInt16BE(at + 2)
    if (marker >= 0xe0 && !JPEG_SEGMENTS.some((start) => startsWith(file, start, at + 4))) {
      yield file.subarray(copied, at)
      copied = end
      const exif = startsWith(file, 'Exif\0', at + 4) && orientationOnly(file.subarray(at + 4, end))
      if (exif) yield* [binary('\xff\xe1\0\x22Exif\0\0'), exif]
    }
    at = end - 1
  }
  yield file.subarray(copied)
}

function crc32(bytes: Buffer): Buffer {
  let crc = -1
  for (const byte of bytes) {
    crc ^= byte
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0)
  }
  const sum = Buffer.alloc(4)
  sum.writeInt32BE(~crc)
  return sum
}

function* pngParts(file: Buffer): Generator<Buffer> {
  yield file.subarray(0, 8)
  for (let at = 8, type = ''; at + 8 <= file.length && type !== 'IEND'; ) {
    const end = at + 12 + file.readUInt32BE(at)
    type = file.toString('latin1', at + 4, at + 8)
    if (PNG_CHUNKS.test(type)) yield file.subarray(at, end)
    const exif = type === 'eXIf' && orientationOnly(file.subarray(at + 8, end - 4))
    if (exif) yield* [binary('\0\0\0\x1aeXIf'), exif, crc32(Buffer.concat([binary('eXIf'), exif]))]
    at = end
  }
}

function* webpParts(file: Buffer): Generator<Buffer> {
  yield file.subarray(0, 12)
  for (let at = 12; at + 8 <= Math.min(file.length, file.readUInt32LE(4) + 8); ) {
    const size = file.readUInt32LE(at + 4)
    const end = at + 8 + size + (size % 2)
    const type = file.toString('latin1', at, at + 4)
    if (WEBP_CHUNKS.test(type)) yield file.subarray(at, end)
    const exif = type === 'EXIF' && orientationOnly(file.subarray(at + 8, end))
    if (exif) yield* [binary('EXIF\x1a\0\0\0'), exif]
    at = end
  }
}

/** Corrects the header's file size, and clears its flags for XMP (4) and, if no EXIF is left, EXIF (8). */
function updateWebpHeader(image: Buffer): void {
  image.writeUInt32LE(image.length - 8, 4)
  const flagsToClear = image.includes('EXIF\x1a\0\0\0MM') ? 4 : 12
  if (startsWith(image, 'VP8X', 12) && image.length > 20)
    image.writeUInt8(image.readUInt8(20) & ~flagsToClear, 20)
}

const partsOf = { jpeg: jpegParts, png: pngParts, webp: webpParts }

export function withoutMetadata(type: ImageType, bytes: Uint8Array): Uint8Array {
  const copy = Buffer.alloc(bytes.length)
  let [length, parts] = [0, 0]
  for (const part of partsOf[type](Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))) {
    if (++parts > MAX_PARTS) throw new Problem('unsupported_media_type', { detail: 'The image is damaged.' })
    length += part.copy(copy, length)
  }
  const image = copy.subarray(0, length)
  if (type === 'webp') updateWebpHeader(image)
  return image
}
