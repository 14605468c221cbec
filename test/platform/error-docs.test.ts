import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { problems } from '../../src/base/errors.ts'

const [section] = /(?<=^## Errors\n)[\s\S]*?(?=^## )/m.exec(readFileSync('docs/api.md', 'utf8'))
const rows = section
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .slice(2) // The header, and the line under it.
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, code, status, remedy]) => ({ code: code.replaceAll('`', ''), status, remedy }))

test('the table of errors lists every code of the source once, with its status, and no other code', () => {
  const documented = rows.map(({ code, status }) => `${code} ${status}`)
  const defined = Object.entries(problems).map(([code, [status]]) => `${code} ${status}`)
  expect(documented.sort()).toEqual(defined.sort())
})

test('every row of the table of errors says what to do', () => {
  expect(rows.filter(({ remedy }) => !remedy)).toEqual([])
})
