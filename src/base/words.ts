// Looks up what people type in lists of known words.

/** The words of a text, with no case, accents or punctuation. */
export const wordsOf = (text: string): string[] =>
  text
    .slice(0, 255)
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\p{M}ʼ]/gu, '')
    .match(/[\p{L}\p{N}]+/gu) ?? []

export const simplify = (text: string): string => wordsOf(text.replace('#', 'number')).join('')

export const entriesOf = (list: string): string[] => list.split(/[,\n]/).map((entry) => entry.trim())

export const setOf = (list: string): Set<string> => new Set(entriesOf(list).map(simplify))
