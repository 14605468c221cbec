import { sha256 } from '../../base/sha256.ts'

/** For secrets that we made at random and that expire, so a fast hash with no salt is enough. */
export const secretHash = (secret: string): string => sha256(secret, 'base64url')
