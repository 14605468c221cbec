import { type ProjectConfig, settingOf } from '../config.ts'
import { misconfigured, Problem } from '../errors.ts'
import { SECOND } from '../time.ts'
import { createSupabase } from './client.ts'

const TIMEOUT = 15 * SECOND

interface StorageError {
  status?: number
  statusCode?: string
  message: string
}

/** The avatar bucket of one project. */
export function createAvatarStore(project: ProjectConfig, bucket: string, fetch: typeof globalThis.fetch) {
  const storage = () => createSupabase(project, fetch, TIMEOUT).storage

  /** Storage answers most refusals with HTTP 400, and has the true status in the body. */
  function refusal({ status, statusCode, message }: StorageError): Problem {
    const limit = `a limit of the Storage bucket "${bucket}"`
    const told = Number(statusCode) || status
    if (!status || status >= 500 || status === 408 || status === 429 || told === 423)
      return new Problem('storage_unavailable', { reason: status ? `status ${status}` : 'no answer' })
    if (told === 413)
      return new Problem('too_large', {
        detail: 'The file is larger than the storage allows.',
        reason: limit,
      })
    if (told === 415)
      return new Problem('unsupported_media_type', {
        detail: 'The storage does not allow this type of image.',
        reason: limit,
      })
    return misconfigured(
      /bucket/i.test(message)
        ? `the ${project.name} project has no Storage bucket "${bucket}"; create it, or set AVATAR_BUCKET`
        : `Storage answers ${told}; check ${settingOf(project, 'SUPABASE_URL')} and ${settingOf(project, 'SUPABASE_SECRET_KEY')}`,
    )
  }

  async function must<T>(call: Promise<{ data: T | null; error: StorageError | null }>): Promise<T> {
    const reply = await call.catch(() => undefined)
    if (reply?.data) return reply.data
    throw refusal(reply?.error ?? { message: '' })
  }

  return {
    /** Gives the public address. A key is never reused, so the file can be cached for long. */
    async upload(key: string, bytes: Uint8Array, contentType: string): Promise<string> {
      const files = storage().from(bucket)
      await must(files.upload(key, bytes, { contentType, cacheControl: '86400' }))
      return files.getPublicUrl(key).data.publicUrl
    },

    /** A key that is already gone counts as removed. */
    async remove(keys: string[]): Promise<void> {
      await must(storage().from(bucket).remove(keys))
    },

    async isPublic(): Promise<boolean> {
      return (await must(storage().getBucket(bucket))).public
    },
  }
}

export type AvatarStore = ReturnType<typeof createAvatarStore>
