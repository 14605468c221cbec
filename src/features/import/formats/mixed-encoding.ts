// Decodes UTF-8 that contains Windows-1252 bytes, as when two programs have written to one file.

/** The length of the UTF-8 character that starts here, or 0 if none does. */
function lengthAt(bytes: Uint8Array, at: number): number {
  const [lead, second] = [bytes[at] ?? 0, bytes[at + 1] ?? 0]
  const length = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4
  if (second < (lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0)) return 0
  if (second > (lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xff)) return 0
  for (let next = 1; next < length; next++) if (((bytes[at + next] ?? 0) & 0xc0) !== 0x80) return 0
  return length
}

/** Visits each byte that is not valid UTF-8. Returns the number of valid non-ASCII characters. */
function walk(bytes: Uint8Array, visit: (at: number) => void): number {
  let valid = 0
  for (let at = 0; at < bytes.length; at++) {
    if ((bytes[at] ?? 0) < 0x80) continue
    const length = lengthAt(bytes, at)
    if (length === 0) visit(at)
    else {
      valid++
      at += length - 1
    }
  }
  return valid
}

export function countInvalidBytes(bytes: Uint8Array): { valid: number; invalid: number; firstLine: number } {
  let [invalid, first] = [0, 0]
  const valid = walk(bytes, (at) => {
    if (invalid++ === 0) first = at
  })
  let firstLine = 1
  for (let at = 0; at < first; at++) {
    if (bytes[at] === 0x0a || (bytes[at] === 0x0d && bytes[at + 1] !== 0x0a)) firstLine++
  }
  return { valid, invalid, firstLine }
}

export function decodeMixed(bytes: Uint8Array, invalid: number): string {
  const high = Uint8Array.from({ length: 0x80 }, (_, index) => 0x80 + index)
  const inUtf8 = [...new TextDecoder('windows-1252').decode(high, { stream: true })].map((char) =>
    new TextEncoder().encode(char),
  )
  const converted = new Uint8Array(bytes.length + 2 * invalid)
  let [read, written] = [0, 0]
  function copyUpTo(end: number): void {
    while (read < end) converted[written++] = bytes[read++] ?? 0
  }
  walk(bytes, (at) => {
    copyUpTo(at)
    for (const byte of inUtf8[(bytes[read++] ?? 0) - 0x80] ?? []) converted[written++] = byte
  })
  copyUpTo(bytes.length)
  return new TextDecoder().decode(converted.subarray(0, written))
}
