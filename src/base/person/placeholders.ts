import { entriesOf, setOf, simplify } from '../words.ts'

/** What people type for "there is none". */
const placeholders = `n/a, n.a., none, unknown, not available, not applicable, not provided, not given, not set
  not specified, blank, empty, missing, undefined, tbd, tba, tbc, xxx, no name, no email, no mail, no phone, no number
  no e-mail, declined, refused, info requested, not known, nmn, keine email, keine e-mail, pas de mail, pas d'email, pas de téléphone
  geen email, geen e-mail, brak maila, brak email, brak telefonu, нет почты, нет телефона, без имени
  k.a., keine angabe, unbekannt, nicht vorhanden, entfällt, n.v., n/c, inconnu, inconnue, néant, non renseigné, non communiqué
  n/d, s/n, s/d, desconocido, no tiene, no disponible, no aplica, sin datos, sin correo, sin email, sin teléfono, sin nombre
  desconhecido, não tem, não possui, não informado, sem email, sem telefone, sem nome, sconosciuto, non disponibile
  n.v.t., n.b., onbekend, b/d, brak danych, nie dotyczy, nieznany, н/д, нет данных, не указан, не указано, не указана
  неизвестно, отсутствует, немає даних, не вказано, невідомо, відсутній`

/** Placeholders that could also be a real name or an initial. */
const nameLikePlaceholders = `na, ka, nd, nb, nc, nv, sn, sd, bd, нд, null, nil, nan, no, x, xx, false, kein, keine, nein
  ohne, aucun, aucune, non, ninguno, ninguna, nada, nenhum, não, nessuno, nessuna, geen, nee, nvt, brak, nie, нет, немає, ні`

/** How databases and spreadsheets export a missing value. These are case-sensitive. */
const exportedNulls = ['NULL', 'null', 'NaN', '\\N', '#N/A', '#NV', '#N/D', '#Н/Д']

const blanks = setOf(placeholders)
const exactBlanks = new Set(entriesOf(placeholders))
const nameLikeBlanks = setOf(nameLikePlaceholders)
const LONGEST_BLANK = 18

/** Whether an email or a phone is a placeholder such as "N/A", "-", "none" or "000-0000". */
export function isPlaceholder(text: string): boolean {
  if (text.length > LONGEST_BLANK || text.includes('#')) return exportedNulls.includes(text)
  const simple = simplify(text)
  return (
    /^0*$/.test(simple) || blanks.has(simple) || nameLikeBlanks.has(simple) || exportedNulls.includes(text)
  )
}

/**
 * Stricter than `isPlaceholder`, because Na and Null are real names. "N/A" and "n.a." are placeholders, but
 * "N.A." may be initials.
 */
export function isNamePlaceholder(text: string): boolean {
  if (text.length > LONGEST_BLANK) return false
  if (exportedNulls.includes(text)) return true
  // This is a fast path that nearly every real name takes.
  if (/^\p{Lu}\p{Ll}/u.test(text)) return exactBlanks.has(text.toLowerCase())
  if (/[#\d]/.test(text)) return false
  const simple = simplify(text)
  if (!simple) return /^[\p{P}\p{Sm}\s]*$/u.test(text)
  return blanks.has(simple) && (!nameLikeBlanks.has(simple) || /\/|^\p{Ll}\./u.test(text))
}
