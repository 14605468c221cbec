import { expect, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { callerAt } from '../support/http.ts'
import { scenarios } from '../support/scenarios.ts'

/** The shared scenarios, and what only an app that holds the library can show. */
export function appScenarios(w) {
  scenarios(w)

  test("it migrates an empty database, and guards the app's own route", async () => {
    const { url } = await w.another({ DATABASE_URL: await createDatabase() })
    const user = w.client.addUser()
    expect((await callerAt(url).get('/hello')).outcome).toBe('401 missing_token')
    expect((await callerAt(url, await w.client.token(user)).get('/hello')).body).toEqual({ id: user.id })
  })
}
