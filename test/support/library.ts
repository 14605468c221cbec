import { Hono } from 'hono'
import { expect, onTestFinished, vi } from 'vitest'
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

/** A route behind `companyCustomer`. Gives a function that calls it, and returns the record or the refusal. */
export function deskOf(w, options = { create: true }, settings = {}) {
  const auth = libraryOf(w, settings)
  const app = new Hono().all('/:companyId', auth.client, auth.companyCustomer(options), (c) =>
    c.json(c.var.customer),
  )
  return async (gym, { token }, method = 'GET') => {
    const response = await app.request(`/${gym.id}`, {
      method,
      headers: { Authorization: `Bearer ${token}` },
    })
    const body = await response.json()
    return response.ok ? body : `${response.status} ${body.code}`
  }
}

/** Holds what `change` locks until `call` waits for it, then commits, and gives the result of `call`. */
export async function whileHeld(w, change, call) {
  let result = null
  await w.sql.begin(async (tx) => {
    await change(tx)
    result = call()
    await untilBlocked(w)
  })
  return result
}

export const untilBlocked = (w) =>
  vi.waitFor(async () => {
    const waiting =
      await w.sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`
    expect(waiting.length).toBeGreaterThan(0)
  }, 10_000)
