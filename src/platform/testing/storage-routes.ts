import { randomUUID } from 'node:crypto'
import { Hono } from 'hono'
import type { ProjectState } from './project-state.ts'

/** Storage, with one bucket. */
export function storageRoutes(project: ProjectState): Hono {
  const app = new Hono()
  app.get('/storage/v1/bucket/avatars', (c) => c.json({ id: 'avatars', name: 'avatars', public: true }))
  app.post('/storage/v1/object/avatars/:key{.+}', async (c) => {
    project.files.set(c.req.param('key'), { type: c.req.header('content-type'), bytes: await c.req.bytes() })
    return c.json({ Id: randomUUID(), Key: `avatars/${c.req.param('key')}` })
  })
  app.get('/storage/v1/object/public/avatars/:key{.+}', (c) => {
    const file = project.files.get(c.req.param('key'))
    return file
      ? new Response(Uint8Array.from(file.bytes))
      : c.json({ statusCode: '404', error: 'not_found', message: 'Object not found' }, 400)
  })
  app.delete('/storage/v1/object/avatars', async (c) => {
    const { prefixes } = await c.req.json<{ prefixes: string[] }>()
    return c.json(prefixes.filter((key) => project.files.delete(key)).map((key) => ({ name: key })))
  })
  return app
}
