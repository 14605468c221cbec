import { after } from 'node:test'
import { createTestDatabase, createTestProjects, type TestUser } from 'supabase-auth-sync/testing'
import { start } from './start.ts'

/** The app on a database of its own, with one gym, one coach and one class. */
export async function startGym() {
  const [database, projects] = await Promise.all([createTestDatabase(), createTestProjects()])
  const { app, auth, db } = await start({ ...projects.env, DATABASE_URL: database.url, LOG_LEVEL: 'silent' })
  projects.reportTo(app)
  after(async () => {
    await Promise.all([auth.close(), db.$client.end()])
    await Promise.all([projects.close(), database.close()])
  })

  async function call(user: TestUser | null, method: string, path: string, body?: object) {
    const headers = { ...user?.headers, 'Content-Type': 'application/json' }
    const response = await app.request(path, { method, headers, body: body && JSON.stringify(body) })
    return response.status === 204 ? 'done' : response.json()
  }

  const [owner, coach] = [
    await projects.business.signIn(),
    await projects.business.signIn({ name: 'Kim Park' }),
  ]
  const { id: companyId } = await auth.companies.create({ name: 'Harbour Gym', ownerId: owner.id })
  await auth.members.set({ companyId, userId: coach.id, role: 'member' })

  const timetable = `/gyms/${companyId}/classes`
  const startsAt = new Date(Date.now() + 86_400_000).toISOString()
  const { id } = await call(coach, 'POST', timetable, { title: 'Yoga', startsAt })
  const customers = `/api/business/companies/${companyId}/customers`
  return {
    call,
    signIn: projects.client.signIn,
    coach,
    timetable,
    yoga: `${timetable}/${id}`,
    startsAt,
    customers,
  }
}
