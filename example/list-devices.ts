import { eq } from 'drizzle-orm'
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import { type AuthSync, Problem } from 'supabase-auth-sync'
import { deviceTokens } from './schema.ts'

/** A handler with no Hono in it, as another framework would have. */
export async function listDevices(
  auth: AuthSync,
  db: PostgresJsDatabase,
  request: Request,
): Promise<Response> {
  try {
    const { user } = await auth.authenticate(request, { scopes: ['client'] })
    return Response.json(
      await db
        .select({ token: deviceTokens.token })
        .from(deviceTokens)
        .where(eq(deviceTokens.userId, user.id)),
    )
  } catch (error) {
    if (error instanceof Problem) return Response.json({ code: error.code }, { status: error.status })
    throw error
  }
}
