import { Problem } from '../../base/errors.ts'
import { KB } from '../../base/http/limit-body.ts'
import { SECOND } from '../../base/time.ts'
import { MAX_LISTED, readDossier } from '../../core/dossier.ts'
import { readEventsOfUser } from '../../core/events/read.ts'
import type { Services } from '../../core/services.ts'
import type { User } from '../../core/users/user.ts'

// An export is built in memory. So an instance has one large export at a time, from its first read to its last byte.

const SMALL_LIST = 500
const CHUNK = 64 * KB
const STALLED = 15 * SECOND
const IN_TURN = {
  patience: 60 * SECOND,
  refusal: () => new Problem('overloaded', { reason: 'too many large exports' }),
}

/** The name of a list that has more than `most` rows, if there is one. */
function longList(part: unknown, most: number): string | undefined {
  if (typeof part !== 'object' || part === null) return undefined
  return Object.entries(part)
    .map(([name, value]) => (Array.isArray(value) ? value.length > most && name : longList(value, most)))
    .find((name) => typeof name === 'string')
}

async function read(services: Services, user: User, most: number) {
  // Hide the id of any operator or staff member who acted. That id is their personal data, not the user's.
  const events = (await readEventsOfUser(services.db, user, most + 1)).map((event) =>
    event.actor.id === user.id ? event : { ...event, actor: { ...event.actor, id: null } },
  )
  return { user, ...(await readDossier(services, { user, reader: 'user', limit: most + 1 })), events }
}

async function readLarge(services: Services, user: User): Promise<Uint8Array> {
  const exported = await read(services, user, MAX_LISTED)
  const name = longList(exported, MAX_LISTED)
  // A truncated export would look complete.
  if (name)
    throw new Problem('too_large', {
      detail: `An export holds at most 50,000 rows in each list, and you have more in "${name}". Ask the platform's support for a full copy.`,
    })
  return new TextEncoder().encode(JSON.stringify(exported))
}

/** Calls `release` when the caller has read it all, hung up, or stopped reading. */
function download(bytes: Uint8Array, release: () => void): ReadableStream<Uint8Array> {
  let timer: NodeJS.Timeout | undefined
  function finish(): void {
    clearTimeout(timer)
    bytes = new Uint8Array()
    release()
  }
  return new ReadableStream({
    pull(stream) {
      clearTimeout(timer)
      stream.enqueue(bytes.slice(0, CHUNK))
      bytes = bytes.subarray(CHUNK)
      if (bytes.length > 0) {
        timer = setTimeout(() => {
          stream.error(new Error('The caller stopped reading the export'))
          finish()
        }, STALLED)
        return
      }
      stream.close()
      finish()
    },
    cancel: finish,
  })
}

/** Returns the export as JSON. */
export async function exportUser(
  services: Services,
  user: User,
): Promise<string | ReadableStream<Uint8Array>> {
  const small = await read(services, user, SMALL_LIST)
  if (!longList(small, SMALL_LIST)) return JSON.stringify(small)

  const release = await services.semaphores.oneAtATime.acquire('large export', IN_TURN)
  try {
    return download(await readLarge(services, user), release)
  } catch (error) {
    release()
    throw error
  }
}
