import { type Context, Hono } from 'hono'
import { authError } from './auth-error.ts'
import type { ProjectState } from './project-state.ts'
import { isTestUserId } from './test-user-ids.ts'

interface Attributes {
  email?: string
  email_confirm?: boolean
  user_metadata?: object
  data?: object
  ban_duration?: string
}

const millisIn: Record<string, number> = { h: 3_600_000, s: 1000, ms: 1 }

/** Auth's admin API. */
export function adminRoutes(project: ProjectState, now: () => number): Hono {
  const iso = () => new Date(now()).toISOString()
  const app = new Hono()
  const notFound = (c: Context) => authError(c, 404, 'user_not_found', 'User not found')
  const taken = (email?: string, id?: string) =>
    email && [...project.users.values()].some((user) => user.email === email && user.id !== id)
  const emailExists = (c: Context) =>
    authError(c, 422, 'email_exists', 'A user with this email address has already been registered')

  app.get('/auth/v1/admin/users', (c) => {
    const size = Math.min(Number(c.req.query('per_page') || 50), project.maxPageSize)
    const start = (Number(c.req.query('page') || 1) - 1) * size
    const users = [...project.users.values()].reverse().slice(start, start + size)
    return users.some((user) => project.unreadable.has(user.id))
      ? authError(c, 500, 'unexpected_failure', 'Database error finding users')
      : c.json({ users })
  })
  app.post('/auth/v1/admin/users', async (c) => {
    const { email, email_confirm, user_metadata = {} } = await c.req.json<Attributes>()
    if (taken(email)) return emailExists(c)
    return c.json(
      project.addUser({ email, user_metadata, email_confirmed_at: email_confirm ? iso() : undefined }),
    )
  })
  app.post('/auth/v1/invite', async (c) => {
    const { email, data = {} } = await c.req.json<Attributes>()
    if (taken(email)) return emailExists(c)
    project.invitations.push({ email, redirectTo: c.req.query('redirect_to') })
    return c.json(
      project.addUser({ email, user_metadata: data, email_confirmed_at: undefined, invited_at: iso() }),
    )
  })
  app.use('/auth/v1/admin/users/:id', async (c, next) =>
    project.unreadable.has(c.req.param('id'))
      ? authError(c, 500, 'unexpected_failure', 'Database error loading user')
      : next(),
  )
  app.get('/auth/v1/admin/users/:id', (c) => {
    const id = c.req.param('id')
    const user = project.users.get(id) ?? (isTestUserId(id) && !project.everAdded.has(id) && { id })
    return user ? c.json(user) : notFound(c)
  })
  app.put('/auth/v1/admin/users/:id', async (c) => {
    const user = project.users.get(c.req.param('id'))
    const { email, email_confirm, ban_duration } = await c.req.json<Attributes>()
    if (!user) return notFound(c)
    if (taken(email, user.id)) return authError(c, 500, 'unexpected_failure', 'Error updating user')
    if (email_confirm) user.email_confirmed_at = iso()
    if (email) user.email = email.toLowerCase()
    if (ban_duration === 'none') user.banned_until = undefined
    else if (ban_duration) {
      const [, amount, unit = ''] = /^(\d+)(h|s|ms)$/.exec(ban_duration) ?? []
      const millis = millisIn[unit]
      if (!millis) return authError(c, 400, 'validation_failed', 'invalid format for ban duration')
      user.banned_until = new Date(now() + Number(amount) * millis).toISOString()
    }
    user.updated_at = iso()
    return c.json(user)
  })
  app.delete('/auth/v1/admin/users/:id', (c) =>
    project.users.delete(c.req.param('id')) ? c.json({}) : notFound(c),
  )
  return app
}
