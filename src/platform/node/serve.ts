import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { type Environment, readConfig, readDatabaseUrl, readListenAddress } from '../../base/config.ts'
import { connect } from '../../base/db/connect.ts'
import { databaseSettings, listenSettings } from '../../base/settings.ts'
import { SECOND } from '../../base/time.ts'
import { orderFeatures, tablesOf } from '../../core/feature.ts'
import type { Platform, Services } from '../../core/services.ts'
import { chosenFeatures } from '../all-features.ts'
import { createListener } from './listener.ts'
import { migrate } from './migrate.ts'
import { createRuntime } from './runtime.ts'
import { startTimer } from './timer.ts'

const DRAIN_TIMEOUT = 25 * SECOND

export interface Service {
  url: string
  services: Services
  /** Finishes the requests in flight, then shuts down. */
  close(): Promise<void>
}

interface ServeOptions {
  migrate?: boolean
  platform?: Partial<Platform>
}

export async function serve(env: Environment, options: ServeOptions = {}): Promise<Service> {
  const config = readConfig(env, databaseSettings, listenSettings)
  const features = orderFeatures(chosenFeatures(env))
  const databaseUrl = readDatabaseUrl(env)
  const { port, hostname } = readListenAddress(env)
  if (options.migrate !== false) await migrate(databaseUrl, undefined, tablesOf(features))

  const { services, close } = createRuntime(
    config,
    connect(databaseUrl, config.database),
    features,
    options.platform,
  )
  const server = createServer(
    // Room for a 16 KB token, so that a longer one gets our answer and not Node's bare 431.
    // Idle connections outlive a load balancer's usual 60 s, so that it never picks one as we close it.
    // A user's request that is slow to arrive holds one of the places that MAX_CONCURRENT_REQUESTS counts.
    { maxHeaderSize: 64 * 1024, keepAliveTimeout: 65 * SECOND, requestTimeout: 120 * SECOND },
    createListener(services),
  )
  // Past Node's default backlog of 511, the kernel would drop the connections of a crowd, and those of bans with them.
  await once(server.listen({ port, host: hostname, backlog: 8192 }), 'listening')

  const host = hostname.includes(':') ? `[${hostname}]` : hostname
  const url = `http://${host}:${(server.address() as AddressInfo).port}`
  services.log.info('listening', { url })
  const stopTimer = startTimer(services)

  return {
    url,
    services,
    async close() {
      await Promise.all([drain(server), stopTimer()])
      await close()
    },
  }
}

async function drain(server: Server): Promise<void> {
  // A keep-alive connection would stay open after its last answer, or go on bringing new requests.
  server.prependListener('request', (_, response) => response.setHeader('Connection', 'close'))
  const sweep = setInterval(() => server.closeIdleConnections(), 50)
  const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_TIMEOUT)
  await new Promise((resolve) => server.close(resolve))
  clearInterval(sweep)
  clearTimeout(deadline)
}
