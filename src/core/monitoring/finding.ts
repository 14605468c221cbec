export interface Finding {
  level: 'ok' | 'warn' | 'FAIL'
  says: string
  mend?: string
}

export const ok = (says: string): Finding => ({ level: 'ok', says })
export const warn = (says: string, mend: string): Finding => ({ level: 'warn', says, mend })
export const fail = (says: string, mend: string): Finding => ({ level: 'FAIL', says, mend })
