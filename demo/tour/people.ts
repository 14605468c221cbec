export const owner = 'maya@example.com'
export const password = 'local-password'
