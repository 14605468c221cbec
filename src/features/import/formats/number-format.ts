const SECTION = /(?:"[^"]*"|\\.|[^;])+/g
const CONDITION = /\[([<>])(=?)(\d+)\]/

function applies(section: string, value: number): boolean {
  const [, sign, orEqual, limit] = CONDITION.exec(section) ?? []
  if (!sign || (orEqual && value === Number(limit))) return true
  return sign === '<' ? value < Number(limit) : value > Number(limit)
}

/**
 * Splits a format section into digit placeholders and literal text, which gets a `"` prefix. Returns
 * undefined if the section is not a phone format.
 */
function piecesOf(section: string): string[] | undefined {
  const tokens = section.match(/"[^"]*"|[\\_*].|\[[^\]]*\]|./g) ?? []
  const pieces = tokens
    .filter((token) => !/^[[_*]/.test(token))
    .map((token) => (/^[0#]$/.test(token) ? token : `"${token.replace(/^\\|"/g, '')}`))
  const isPhone =
    !tokens.some((token) => /^[.,]$/.test(token)) &&
    pieces.every((piece) => /^[0#]$|^"[\d ()+./-]*$/.test(piece)) &&
    pieces.some((piece) => /^[0#]$/.test(piece))
  return isPhone && pieces.length > 1 ? pieces : undefined
}

export type NumberFormat = (value: number) => string | number

/**
 * Returns a function that displays an integer as Excel does in a format such as `00000000000` or `0#" "##`,
 * which keeps a phone's leading zero.
 */
export function phoneFormat(code: string): NumberFormat | undefined {
  const sections = (code.slice(0, 255).match(SECTION) ?? []).map((text) => ({ text, pieces: piecesOf(text) }))
  if (!sections[0]?.pieces) return undefined

  return (value) => {
    const pieces = sections.find(({ text }) => applies(text, value))?.pieces
    if (!pieces || !Number.isSafeInteger(value) || value <= 0) return value
    const digits = [...String(value)]
    const leftmost = pieces.findIndex((piece) => !piece.startsWith('"'))
    const shown = pieces.reduceRight((rest, piece, at) => {
      if (piece.startsWith('"')) return piece.slice(1) + rest
      const taken = at === leftmost ? digits.join('') : digits.pop()
      return (taken || (piece === '0' ? '0' : '')) + rest
    }, '')
    return shown.trim()
  }
}
