import type { ProjectConfig } from '../config.ts'
import { Problem } from '../errors.ts'
import { SECOND } from '../time.ts'
import { createSupabase } from './client.ts'

const TIMEOUT = 15 * SECOND

/** The avatar bucket of one project. */
export function createAvatarStore(project: ProjectConfig, bucket: string, fetch: typeof globalThis.fetch) {
  const storage = () => createSupabase(project, fetch, TIMEOUT).storage

  async function must<T>(call: Promise<{ data: T | null; error: { status?: number } | null }>): Promise<T> {
    const reply = await call.catch(() => undefined)
    if (reply?.data) return reply.data
    const status = reply?.error?.status
    throw new Problem('storage_unavailable', {
      reason: status ? `status ${status}; see auth-sync doctor` : 'no answer',
    })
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
