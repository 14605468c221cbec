/** An answer other than 2xx, from the admin API or from Supabase Auth. */
export class ApiError extends Error {
  readonly status: number
  readonly code?: string

  constructor(message: string, status: number, code?: string) {
    super(message)
    this.status = status
    this.code = code
  }
}

export const hasCode = (error: unknown, ...codes: string[]) =>
  error instanceof ApiError && codes.includes(error.code ?? '')

/**
 * Whether the operator was rejected. An outage or a rate limit does not count, and must not sign them out.
 */
export const isRejection = (error: unknown) =>
  error instanceof ApiError && [400, 401, 403].includes(error.status)
