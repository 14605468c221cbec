import { createHash, createHmac } from 'node:crypto'

const REDIRECT = 'http://127.0.0.1:3000/callback'

/** RFC 6238, as an authenticator app computes it. */
export function totp(secret) {
  const bits = [...secret].map((letter) =>
    'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(letter).toString(2).padStart(5, '0'),
  )
  const key = Buffer.from(
    bits
      .join('')
      .match(/.{8}/g)
      .map((byte) => Number.parseInt(byte, 2)),
  )
  const counter = Buffer.alloc(8)
  counter.writeBigInt64BE(BigInt(Math.floor(Date.now() / 30_000)))
  const hash = createHmac('sha1', key).update(counter).digest()
  return String((hash.readUInt32BE(hash[19] & 15) & 0x7fffffff) % 1e6).padStart(6, '0')
}

/** Takes a public client through Auth's OAuth server, with the consent of the user who is signed in to `auth`. */
export async function authorize({ url, apikey, clientId, auth }) {
  const verifier = crypto.randomUUID() + crypto.randomUUID()
  const query = new URLSearchParams({
    response_type: 'code',
    client_id: clientId,
    redirect_uri: REDIRECT,
    scope: 'email',
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
  })
  const asked = await fetch(`${url}/auth/v1/oauth/authorize?${query}`, {
    headers: { apikey },
    redirect: 'manual',
  })
  const id = new URL(asked.headers.get('location')).searchParams.get('authorization_id')
  await auth.oauth.getAuthorizationDetails(id)
  const { data } = await auth.oauth.approveAuthorization(id, { skipBrowserRedirect: true })
  const body = new URLSearchParams({
    grant_type: 'authorization_code',
    client_id: clientId,
    redirect_uri: REDIRECT,
    code: new URL(data.redirect_url).searchParams.get('code'),
    code_verifier: verifier,
  })
  return (await fetch(`${url}/auth/v1/oauth/token`, { method: 'POST', headers: { apikey }, body })).json()
}

export const publicClient = {
  client_name: 'auth-sync test',
  redirect_uris: [REDIRECT],
  token_endpoint_auth_method: 'none',
}
