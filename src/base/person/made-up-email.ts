import { isPlaceholder } from './placeholders.ts'

const NO_MAILBOX =
  `no.?e?.?mail keine.?e?.?mail pas.?de.?mail sin.?correo sin.?email no.?tiene.?correo sem.?email nao.?tem
  nao.?possui nessuna.?mail geen.?e?mail brak.?maila`
    .replaceAll('.', '[._-]')
    .split(/\s+/)
    .join('|')
const SAYS_NO_MAILBOX = new RegExp(String.raw`^(?:${NO_MAILBOX})\d*@[^\s,;]*$|^[^\p{L}\p{N}]*$`, 'iu')
/** The mailbox and the domain's first label, if the mailbox begins as a denial does. */
const DENIAL = /^(?=n[.aou]|unk|xx)([^@]{2,18})@([^@.]{2,18})(?:\.\w+)?$/i

/** Two letters, as in "nd.edu", may be a real domain. */
const saysNothing = (word: string) =>
  /^(not?|n\.?a|xx+)$/i.test(word) || (word.length > 2 && isPlaceholder(word))

/**
 * Whether the email was typed only to fill a required field, as "noemail@…", "none@none" or "not@given.com" is. It is
 * nobody's.
 */
export function isMadeUpEmail(email: string): boolean {
  if (SAYS_NO_MAILBOX.test(email)) return true
  const [, box = '', host = ''] = DENIAL.exec(email) ?? []
  return saysNothing(box) && (saysNothing(host) || isPlaceholder(box + host))
}
