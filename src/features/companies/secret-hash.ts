import { hash } from 'node:crypto'

/** For secrets that we made at random and that expire, so a fast hash with no salt is enough. */
export const secretHash = (secret: string): string => hash('sha256', secret, 'base64url')
