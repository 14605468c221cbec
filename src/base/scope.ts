/** The Supabase projects whose users get a shadow row. */
export const scopes = ['business', 'client'] as const

export type Scope = (typeof scopes)[number]
