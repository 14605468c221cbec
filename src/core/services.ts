import { type Config, issuersOverlap, type ProjectConfig, projectsOf, settingOf } from '../base/config.ts'
import type { Database } from '../base/db/connect.ts'
import { checkDrizzleVersion } from '../base/db/drizzle-version.ts'
import type { Lane } from '../base/db/slots.ts'
import { misconfigured } from '../base/errors.ts'
import { createLog, type Log } from '../base/log.ts'
import type { Scope } from '../base/scope.ts'
import { createSemaphore } from '../base/semaphore.ts'
import { type AuthApi, createAuthApi } from '../base/supabase/auth-api.ts'
import { type AvatarStore, createAvatarStore } from '../base/supabase/storage.ts'
import { inLine, WaitingRoom } from '../base/waiting-room.ts'
import { postEvent } from './events/post-event.ts'
import { checkTypes, type Subscription, subscribe } from './events/subscribers.ts'
import { type FeatureOf, orderFeatures } from './feature.ts'
import { createMetrics, type Metrics } from './monitoring/metrics.ts'
import { limitAdmissions } from './tokens/cached-token.ts'
import { createKeyCache } from './tokens/key-cache.ts'
import { createTokenErrors } from './tokens/token-errors.ts'
import { createVerifier, type Verifier } from './tokens/verify.ts'

/** What differs between Node and Workers. The entries supply it; no other code knows where it runs. */
export interface Platform {
  /** One pool for the process on Node; the current request's own client on Workers. */
  database(): Database
  fetch: typeof fetch
  now(): number
  writeLog(line: string): void
  /** Keeps the process or the request alive until work that outlasts the response is done. */
  waitUntil(work: Promise<void>): void
  peerAddress(request: Request, server: unknown): string | undefined
  /** How many bytes each project may use to cache verified tokens. */
  tokenRoom: number
  /** The largest file to import, and how many bytes of the heap one import may take. */
  importLimits: { bytes: number; rows: number; memory: number }
}

export interface Project {
  config: ProjectConfig
  verify: Verifier
  /** How far our clock is known to be ahead of the project's. */
  clockAhead(): number
  auth: AuthApi
  avatars: AvatarStore
}

export interface Services extends Pick<Platform, 'fetch' | 'now' | 'peerAddress' | 'importLimits'> {
  readonly db: Database
  /** The same services, on the connections that are kept for the guard and for webhooks. */
  lanes: Record<Extract<Lane, 'guard' | 'webhooks'>, Services>
  /** Each lane has its own. */
  waitingRoom: WaitingRoom
  makeRoomToAdmit: ReturnType<typeof limitAdmissions>
  semaphores: ReturnType<typeof createSemaphores>
  config: Config
  features: Feature[]
  subscriptions: Subscription[]
  /** Throws for a scope whose project is left out. */
  project(scope: Scope): Project
  superadmin?: Project
  log: Log
  metrics: Metrics
  /** Lets work go on after the response. A failure is logged under `name`. */
  defer(name: string, work: Promise<unknown>): void
}

export type Feature = FeatureOf<Services>

export const isOn = ({ features }: Services, name: string): boolean =>
  features.some((feature) => feature.name === name)

function createSemaphores() {
  return {
    /**
     * Limits, for each project, the calls to Auth that webhooks cause. Bans have a separate queue, so that a
     * bulk job does not delay them.
     */
    webhookChecks: createSemaphore(24),
    banChecks: createSemaphore(4),
    /** For each user or project: work that may be slow, and that many requests may ask for at once. */
    oneAtATime: createSemaphore(1),
    /** The imports that run or wait: the large ones, and each company's small ones. */
    imports: createSemaphore(5),
    /** For each caller of the ready-made routes. */
    requests: createSemaphore(4),
  }
}

export function createServices(config: Config, features: readonly Feature[], platform: Platform): Services {
  checkDrizzleVersion()
  const { fetch, now, peerAddress, importLimits } = platform
  const log = createLog(config.logLevel, { ...platform, ...config.reporting })

  function defer(name: string, work: Promise<unknown>): void {
    platform.waitUntil(
      work.then(
        () => {},
        (error) => log.failure(`${name} failed`, error, { during: 'chore', chore: name }),
      ),
    )
  }

  function createProject(project: ProjectConfig): Project {
    const keysOf = (owner: ProjectConfig) => createKeyCache(owner, { fetch, now, log, defer })
    const lookalikes = projectsOf(config).filter(
      (other) => other !== project && issuersOverlap(other, project),
    )
    const [keys, auth] = [keysOf(project), createAuthApi(project, fetch)]
    const tokenErrors = createTokenErrors(project, keys, auth, now)
    return {
      config: project,
      verify: createVerifier(project, keys, lookalikes.map(keysOf), {
        tokenErrors,
        now,
        log,
        room: platform.tokenRoom,
        inLine: (line, work) => inLine(platform.database(), `${line} ${project.name}`, work),
      }),
      clockAhead: keys.clockAhead,
      auth,
      avatars: createAvatarStore(project, config.avatarBucket, fetch),
    }
  }

  const projects = new Map(projectsOf(config).map((project) => [project.name, createProject(project)]))

  const subscriptions: Subscription[] = []
  const { eventWebhook } = config
  if (eventWebhook) {
    const types = checkTypes(eventWebhook.types, 'EVENT_WEBHOOK_TYPES')
    subscribe({ subscriptions, now }, 'event-webhook', (event) => postEvent(eventWebhook, fetch, event), {
      types,
    })
  }

  const lanes = {} as Services['lanes']
  const services: Services = {
    get db() {
      return platform.database()
    },
    lanes,
    waitingRoom: new WaitingRoom(),
    semaphores: createSemaphores(),
    makeRoomToAdmit: limitAdmissions(platform.tokenRoom / 4, now),
    config,
    features: orderFeatures(features),
    subscriptions,
    project(name) {
      const project = projects.get(name)
      if (!project) throw misconfigured(`${settingOf({ name }, 'SUPABASE_URL')} is not set`)
      return project
    },
    superadmin: projects.get('superadmin'),
    log,
    metrics: createMetrics(),
    fetch,
    now,
    defer,
    peerAddress,
    importLimits,
  }
  for (const lane of ['guard', 'webhooks'] as const)
    lanes[lane] = Object.create(services, {
      db: { get: () => services.db.lanes[lane] },
      waitingRoom: { value: new WaitingRoom() },
    })
  return services
}
