/** For the pages that we serve: nothing inline, nothing from another host, and no framing, but for `exceptions`. */
export function pageHeaders(
  contentType: string,
  connectTo = '',
  exceptions: Record<string, string | null> = {},
): Record<string, string> {
  const policy = Object.entries({
    'default-src': "'none'",
    'script-src': "'self'",
    'style-src': "'self'",
    'img-src': "'self'",
    'connect-src': `'self' ${connectTo}`.trim(),
    'base-uri': "'none'",
    'form-action': "'none'",
    'frame-ancestors': "'none'",
    'require-trusted-types-for': "'script'",
    ...exceptions,
  }).flatMap(([directive, allowed]) => (allowed ? `${directive} ${allowed}` : []))
  return {
    'Content-Type': `${contentType}; charset=utf-8`,
    'Content-Security-Policy': policy.join('; '),
    'X-Content-Type-Options': 'nosniff',
    'Referrer-Policy': 'no-referrer',
  }
}
