import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/**
 * Stands between the service and the test's Postgres, on loopback, and gives its own URL.
 * `admit` gets each client, and gives the stream to pass on, or nothing if it has dealt with it.
 */
export async function relay(databaseUrl, admit) {
  const url = new URL(databaseUrl)
  const port = Number(url.port)
  const sockets = new Set()
  const track = (socket) => sockets.add(socket.on('error', () => socket.destroy())) && socket
  const server = createServer({ noDelay: true }, async (socket) => {
    const near = await admit(track(socket))
    if (!near) return
    const far = track(connect({ port, host: '127.0.0.1', noDelay: true }))
    track(near).pipe(far).pipe(near)
    near.on('close', () => far.destroy())
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  url.port = server.address().port
  return url.href
}

/** Answers the start-up message as Supabase's pooler does when it refuses a client. */
export function refuse(socket, message) {
  const fields = Buffer.from(`SFATAL\0VFATAL\0CXX000\0M${message}\0\0`)
  const head = Buffer.from('E0000')
  head.writeInt32BE(fields.length + 4, 1)
  // A request for TLS, which has 8 bytes, may come first.
  socket.on('data', ({ length }) =>
    length === 8 ? socket.write('N') : socket.end(Buffer.concat([head, fields])),
  )
}
