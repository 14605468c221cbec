import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { getRequestListener } from '@hono/node-server'
import { expect, onTestFinished, test } from 'vitest'
import { createApp } from '../../src/core/app.ts'
import { webhooksOf } from '../support/http.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()

test('a webhook whose body a parser has taken, as express.json() does, is refused with that cause', async () => {
  const listener = getRequestListener(createApp(w.services).fetch)
  const server = createServer(async (request, response) => {
    await json(request)
    await listener(request, response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())

  const reply = await webhooksOf(w.client, `http://127.0.0.1:${server.address().port}`).inserted(
    w.client.addUser(),
  )
  expect([reply.outcome, reply.body.detail]).toEqual([
    '500 misconfigured',
    expect.stringContaining('already read'),
  ])
  expect(w.logs.join()).toContain('express.json()')
})
