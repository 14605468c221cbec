import { type ProblemCode, problems } from '../../base/errors.ts'

// The error codes that routes share. A route names only its own, with `refuses`.

const outages: ProblemCode[] = ['database_unavailable', 'auth_unavailable']

const needsToken: ProblemCode[] = [
  ...outages,
  'missing_token',
  'invalid_token',
  'token_expired',
  'session_revoked',
  'user_deleted',
  'user_banned',
]

/** On any request, the guard may call Auth, or write a row that one of the app's constraints rejects. */
export const userGuardCodes: ProblemCode[] = [
  ...needsToken,
  'anonymous_not_allowed',
  'scope_conflict',
  'conflict',
  'auth_refused',
]
export const operatorGuardCodes: ProblemCode[] = [...needsToken, 'insufficient_aal', 'forbidden']
export const webhookGuardCodes: ProblemCode[] = [...outages, 'invalid_signature', 'auth_refused']

interface Route {
  method: string
  path: string
  parameters?: unknown[]
  requestBody?: unknown
}

/** Returns the error codes that follow from a route's method, path, parameters and body. */
export function impliedErrorCodes({ method, path, parameters = [], requestBody }: Route): ProblemCode[] {
  const writes = method !== 'get'
  const rules: [applies: boolean, ...codes: ProblemCode[]][] = [
    [true, 'internal_error', 'misconfigured'],
    [path !== '/healthz', 'overloaded'],
    [parameters.length > 0, 'invalid_request'],
    [Boolean(requestBody), 'invalid_request', 'too_large'],
    [Boolean(requestBody) && path.startsWith('/api/'), 'unsupported_media_type'],
    [/\{(id|\w+Id)\}/.test(path), 'not_found'],
    [path.startsWith('/api/'), 'rate_limited'],
    [writes, 'conflict'],
    // For a parameter that asks for a dry run.
    [writes && path.startsWith('/api/'), 'invalid_request'],
    // Every member may read, but no viewer may write.
    [writes && path.startsWith('/api/business/companies/{companyId}'), 'forbidden'],
  ]
  return rules.flatMap(([applies, ...codes]) => (applies ? codes : []))
}

const allCodes = Object.keys(problems) as ProblemCode[]

/** Returns one response per status. Each lists its error codes in the description and in the schema. */
export function errorResponses(codes: ProblemCode[]) {
  const byStatus = Map.groupBy(
    allCodes.filter((known) => codes.includes(known)),
    (code) => problems[code][0],
  )
  return Object.fromEntries([...byStatus].map(([status, listed]) => [status, errorResponse(status, listed)]))
}

function errorResponse(status: number, codes: ProblemCode[]) {
  const schema = {
    allOf: [{ $ref: '#/components/schemas/Problem' }, { properties: { code: { enum: codes } } }],
  }
  const [code = 'internal_error'] = codes
  const [, title] = problems[code]
  const example = { type: 'about:blank', title, status, code, detail: title, requestId: 'a1b2c3' }
  return {
    description: codes
      .map((each) => `- \`${each}\`: ${problems[each][1].replaceAll('<', '&lt;')}`)
      .join('\n'),
    content: { 'application/problem+json': { schema, example } },
  }
}
