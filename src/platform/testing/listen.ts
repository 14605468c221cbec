import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'

export interface Listener {
  url: string
  port: number
  close(): Promise<void>
}

/** Serves on 127.0.0.1. Without a `port`, it picks a free port. */
export async function listen(
  handle: (request: Request) => Response | Promise<Response>,
  port = 0,
  options: { overrideGlobalObjects?: boolean } = {},
): Promise<Listener> {
  const server = createServer(
    { keepAliveTimeout: 65_000 },
    getRequestListener((request) => handle(request), options),
  )
  await once(server.listen(port, '127.0.0.1'), 'listening')
  const bound = (server.address() as AddressInfo).port
  return {
    url: `http://127.0.0.1:${bound}`,
    port: bound,
    async close() {
      server.closeAllConnections()
      await new Promise((resolve) => server.close(resolve))
    },
  }
}
