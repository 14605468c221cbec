import * as z from 'zod'
import { type ProjectConfig, settingOf } from '../config.ts'
import { misconfigured, Problem } from '../errors.ts'
import { SECOND } from '../time.ts'
import { type Call, callProject, type Reply } from './client.ts'

const TIMEOUT = 15 * SECOND

const storageError = z
  .object({ statusCode: z.coerce.number().optional().catch(undefined), message: z.string().catch('') })
  .catch({ message: '' })

/** The avatar bucket of one project. */
export function createAvatarStore(project: ProjectConfig, bucket: string, fetch: typeof globalThis.fetch) {
  /** Storage answers most refusals with HTTP 400, and has the true status in the body. */
  function refusal({ response, body }: Reply): Problem {
    const status = response?.status
    const { statusCode, message } = storageError.parse(body)
    const limit = `a limit of the Storage bucket "${bucket}"`
    const told = statusCode || status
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

  async function must(path: string, call: Omit<Call, 'timeout'>): Promise<unknown> {
    const reply = await callProject(project, fetch, `/storage/v1${path}`, { ...call, timeout: TIMEOUT })
    if (!reply.response?.ok || !reply.body) throw refusal(reply)
    return reply.body
  }

  return {
    /** Returns the public address. A key is never reused, so the file can be cached for long. */
    async upload(key: string, body: Uint8Array, contentType: string): Promise<string> {
      const headers = { 'Content-Type': contentType, 'Cache-Control': 'max-age=86400' }
      await must(`/object/${bucket}/${key}`, { method: 'POST', body, headers })
      return `${project.publicUrl}/storage/v1/object/public/${bucket}/${key}`
    },

    /** A key that is already gone counts as removed. */
    async remove(prefixes: string[]): Promise<void> {
      await must(`/object/${bucket}`, { method: 'DELETE', body: { prefixes } })
    },

    /** True only if Storage says so. */
    async lacks(key: string): Promise<boolean> {
      const { response } = await callProject(project, fetch, `/storage/v1/object/public/${bucket}/${key}`, {
        method: 'HEAD',
        timeout: TIMEOUT,
      })
      return response?.status === 400 || response?.status === 404
    },

    async isPublic(): Promise<boolean> {
      return z.object({ public: z.literal(true) }).safeParse(await must(`/bucket/${bucket}`, {})).success
    },
  }
}

export type AvatarStore = ReturnType<typeof createAvatarStore>
