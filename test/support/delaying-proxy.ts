import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/**
 * Stands between the service and Postgres on loopback, and holds back each answer for `delay` ms. It counts
 * a round trip whenever the service speaks after an answer, leaving out the start and end of a connection.
 */
export async function startDelayingProxy(databaseUrl, delay) {
  const target = new URL(databaseUrl)
  const sockets = new Set()
  const proxy = { trips: 0, bytesAnswered: 0 }
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: Number(target.port), host: '127.0.0.1', noDelay: true })
    let [isReady, isAnswered] = [false, true]
    near.on('data', (data) => {
      if (isReady && isAnswered && data[0] !== 0x58) proxy.trips++
      isAnswered = false
      far.write(data)
    })
    far.on('data', (data) =>
      setTimeout(() => {
        isReady ||= data.includes('Z\0\0\0\x05')
        isAnswered = true
        proxy.bytesAnswered += data.length
        near.write(data)
      }, delay),
    )
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket) && other.destroy()))
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return Object.assign(proxy, {
    url: Object.assign(new URL(target), { port: server.address().port }).href,
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  })
}
