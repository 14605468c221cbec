import { sha256 } from '../../base/sha256.ts'

/** Only for secrets that are random and that expire. For those, a fast hash with no salt is enough. */
export const secretHash = (secret: string): string => sha256(secret, 'base64url')
