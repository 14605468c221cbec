import { Problem } from '../../base/errors.ts'
import { startsWith } from '../../base/http/file-body.ts'
import type { Services } from '../../core/services.ts'
import { queueAvatarRemoval } from '../../core/users/avatar-removal.ts'
import type { User } from '../../core/users/user.ts'
import { updateMe } from './account.ts'
import { type ImageType, withoutMetadata } from './avatar-metadata.ts'

function imageType(bytes: Uint8Array): ImageType {
  if (startsWith(bytes, '\x89PNG\r\n\x1a\n')) return 'png'
  if (startsWith(bytes, '\xff\xd8\xff')) return 'jpeg'
  if (startsWith(bytes, 'RIFF') && startsWith(bytes, 'WEBP', 8)) return 'webp'
  throw new Problem('unsupported_media_type', { detail: 'An avatar must be a PNG, JPEG or WebP image.' })
}

export async function uploadAvatar(services: Services, user: User, bytes: Uint8Array): Promise<User> {
  const type = imageType(bytes)
  const image = withoutMetadata(type, bytes)
  const avatarKey = `${user.id}/${crypto.randomUUID()}.${type}`

  // Queue the file's removal before uploading it. The transaction that sets the avatar cancels the removal.
  // So no file is left behind if the process crashes or the user is deleted in between.
  await queueAvatarRemoval(services.db, user.scope, avatarKey, '10 minutes')
  const avatarUrl = await services.project(user.scope).avatars.upload(avatarKey, image, `image/${type}`)
  return updateMe(services, user, { avatarUrl, avatarKey })
}
