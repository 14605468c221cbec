import { randomUUID } from 'node:crypto'
import { type CryptoKey, exportJWK, generateKeyPair, type JWK } from 'jose'

export interface SigningKey {
  alg: string
  kid?: string
  privateKey: CryptoKey | Uint8Array
}

export interface PublishedKey extends SigningKey {
  jwk: JWK
}

export async function createKey(alg = 'ES256'): Promise<PublishedKey> {
  const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true })
  const kid = randomUUID()
  return { alg, kid, privateKey, jwk: { ...(await exportJWK(publicKey)), kid, alg, use: 'sig' } }
}
