import { onTestFinished } from 'vitest'
import { createAuthSync } from '../../src/index.ts'

/** The library on a world's database and projects, for the length of the test. */
export function libraryOf(w, { env, ...options } = {}) {
  const auth = createAuthSync({ env: { ...w.env, ...env }, ...options })
  onTestFinished(auth.close)
  return auth
}

/** The status and code of the problem that a call throws. */
export const refusalOf = (call) =>
  call.then(
    () => 'no refusal',
    ({ status, code }) => `${status} ${code}`,
  )
