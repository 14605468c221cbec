const NO_MAILBOX =
  `no.?e?.?mail keine.?e?.?mail pas.?de.?mail sin.?correo sin.?email no.?tiene.?correo sem.?email nao.?tem
  nao.?possui nessuna.?mail geen.?e?mail brak.?maila`
    .replaceAll('.', '[._-]')
    .split(/\s+/)
    .join('|')
const NOTHING = String.raw`no|none?|not|n\.?a|nan|null|unknown|xx+`
const MADE_UP = new RegExp(
  String.raw`^(?:${NO_MAILBOX})\d*@[^\s,;]*$|^(?:${NOTHING})@(?:${NOTHING})(?:\.\w+)?$|^no@(?:e-?mail|mail|name)(?:\.\w+)?$|^[^\p{L}\p{N}]*$`,
  'iu',
)

/** Whether the email was typed only to fill a required field, as "noemail@…" or "none@none" is. It is nobody's. */
export const isMadeUpEmail = (email: string): boolean => MADE_UP.test(email)
