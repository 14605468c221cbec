import { type Context, Hono } from 'hono'
import type { Sql, TransactionSql } from 'postgres'
import { authError } from '../../src/platform/testing/auth-error.ts'

// A stand-in for the parts of Supabase Auth that @supabase/lite lacks: the admin API and bans.
// It writes in the same steps as Auth, in one transaction, because the outbox reports each step.

interface Attributes {
  id?: string
  email?: string
  password?: string
  email_confirm?: boolean
  user_metadata?: object
  app_metadata?: object
  ban_duration?: string
}

export function adminApi(sql: Sql, secretKey: string): Hono {
  const reply = sql`jsonb_strip_nulls(jsonb_build_object(
    'id', id, 'aud', aud, 'role', role, 'email', coalesce(email, ''), 'phone', coalesce(phone, ''),
    'email_confirmed_at', email_confirmed_at, 'phone_confirmed_at', phone_confirmed_at, 'invited_at', invited_at,
    'app_metadata', raw_app_meta_data, 'user_metadata', raw_user_meta_data, 'is_anonymous', is_anonymous,
    'banned_until', banned_until, 'deleted_at', deleted_at, 'created_at', created_at, 'updated_at', updated_at
  )) as reply`
  const hash = (password: string) => sql`extensions.crypt(${password}, extensions.gen_salt('bf', 4))`
  const notFound = (c: Context) => authError(c, 404, 'user_not_found', 'User not found')

  async function update(tx: TransactionSql, id: string, changes: Attributes) {
    const { email, email_confirm, app_metadata, ban_duration: ban } = changes
    for (const step of [
      email_confirm && sql`email_confirmed_at = now()`,
      email && sql`email = lower(${email})`,
      app_metadata &&
        sql`raw_app_meta_data = raw_app_meta_data || ${JSON.stringify(app_metadata)}::text::jsonb`,
      ban && sql`banned_until = now() + ${ban === 'none' ? null : ban}::interval`,
    ]) {
      if (step) await tx`update auth.users set ${step}, updated_at = now() where id = ${id}`
    }
    const [row] = await tx`select ${reply} from auth.users where id = ${id}`
    return row?.reply
  }

  function create({ id = crypto.randomUUID(), email, ...user }: Attributes, invited: boolean) {
    return sql.begin(async (tx) => {
      await tx`
        insert into auth.users (id, aud, role, email, encrypted_password, invited_at, raw_app_meta_data, raw_user_meta_data)
        values (${id}, 'authenticated', 'authenticated', lower(${email ?? null}),
          ${hash(user.password ?? crypto.randomUUID())}, ${invited ? sql`now()` : null},
          '{"provider": "email", "providers": ["email"]}', ${JSON.stringify(user.user_metadata ?? {})}::text::jsonb)`
      return update(tx, id, user)
    })
  }

  const softDelete = (id: string) =>
    sql.begin(async (tx) => {
      const result = await tx`
        update auth.users set deleted_at = now(), updated_at = now(), email = md5(id || 'email'),
          phone = left(md5(id || 'phone'), 15), encrypted_password = null
        where id = ${id}`
      await tx`update auth.users set raw_user_meta_data = '{}' where id = ${id}`
      await tx`update auth.users set raw_app_meta_data = '{}' where id = ${id}`
      await tx`delete from auth.sessions where user_id = ${id}`
      return { count: result.count }
    })

  const app = new Hono()
  for (const path of ['/admin/*', '/invite']) {
    app.use(path, async (c, next) =>
      c.req.header('apikey') === secretKey
        ? next()
        : authError(c, 401, 'no_authorization', 'A secret key is required'),
    )
  }

  app.onError((error, c) => {
    const code = 'code' in error ? error.code : undefined
    if (code === '23505' && c.req.method === 'PUT')
      return authError(c, 500, 'unexpected_failure', 'Error updating user')
    if (code === '23505')
      return authError(c, 422, 'email_exists', 'A user with this email address has already been registered')
    if (code === '22P02') return authError(c, 404, 'validation_failed', 'user_id must be an UUID')
    throw error
  })

  app.get('/admin/users', async (c) => {
    const page = Number(c.req.query('page') || 1)
    const size = Number(c.req.query('per_page') || 50)
    const rows =
      await sql`select ${reply} from auth.users order by created_at desc limit ${size} offset ${(page - 1) * size}`
    return c.json({ aud: 'authenticated', users: rows.map((row) => row.reply) })
  })

  app.get('/admin/users/:id', async (c) => {
    const [row] = await sql`select ${reply} from auth.users where id = ${c.req.param('id')}`
    return row ? c.json(row.reply) : notFound(c)
  })

  app.post('/admin/users', async (c) => c.json(await create(await c.req.json(), false)))

  // It sends no mail.
  app.post('/invite', async (c) => {
    const { email, data } = await c.req.json<{ email: string; data?: object }>()
    return c.json(await create({ email, user_metadata: data }, true))
  })

  app.put('/admin/users/:id', async (c) => {
    const changes: Attributes = await c.req.json()
    const user = await sql.begin((tx) => update(tx, c.req.param('id'), changes))
    return user ? c.json(user) : notFound(c)
  })

  app.delete('/admin/users/:id', async (c) => {
    const id = c.req.param('id')
    const body = await c.req.json<{ should_soft_delete?: boolean }>().catch(() => undefined)
    const result = body?.should_soft_delete
      ? await softDelete(id)
      : await sql`delete from auth.users where id = ${id}`
    return result.count > 0 ? c.json({}) : notFound(c)
  })

  // Lite answers these itself, and knows nothing of bans.
  for (const [path, status] of [
    ['/token', 400],
    ['/user', 403],
  ] as const) {
    app.use(path, async (c, next) => {
      await next()
      if (!c.res.ok) return
      const body = await c.res.clone().json()
      const banned =
        await sql`select from auth.users where id = ${(body.user ?? body).id} and banned_until > now()`
      if (banned.length > 0) c.res = authError(c, status, 'user_banned', 'User is banned')
    })
  }
  return app
}
