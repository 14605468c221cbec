import { Problem } from '../errors.ts'

export function optionalBearer({ headers }: Request): string | undefined {
  const header = headers.get('authorization')
  return header && /^bearer /i.test(header) ? header.slice(7).trim() || undefined : undefined
}

export function bearerToken(request: Request): string {
  const token = optionalBearer(request)
  if (!token) throw new Problem('missing_token')
  return token
}
