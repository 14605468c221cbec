import { sql } from 'drizzle-orm'
import { type Database, perDatabase } from '../db/connect.ts'
import { companyCustomers } from '../db/tables/companies.ts'
import { users } from '../db/tables/users.ts'
import type { Scope } from '../scope.ts'
import { isWaitingFor } from '../sync/link.ts'
import { accounts, sessions } from '../sync/tables.ts'
import type { Token } from '../tokens/claims.ts'

const MAX_BATCH = 256

function prepare(db: Database) {
  // `limit 1` keeps each join an index lookup, whatever the planner believes of the tables' sizes.
  const user = db.select().from(users).where(sql`${users.id} = asked.user_id`).limit(1).as('u')
  const account = db
    .select()
    .from(accounts)
    .where(sql`${accounts.id} = asked.user_id and ${accounts.scope} = asked.scope`)
    .limit(1)
    .as('a')
  const session = db
    .select()
    .from(sessions)
    .where(
      sql`${sessions.userId} = asked.user_id and ${sessions.id} = asked.session_id and ${sessions.scope} = asked.scope`,
    )
    .limit(1)
    .as('s')

  return db
    .select({
      user: {
        id: user.id,
        scope: user.scope,
        email: user.email,
        phone: user.phone,
        globalName: user.globalName,
        avatarUrl: user.avatarUrl,
        isAnonymous: user.isAnonymous,
        providers: user.providers,
        emailConfirmedAt: user.emailConfirmedAt,
        phoneConfirmedAt: user.phoneConfirmedAt,
        lastLoginAt: user.lastLoginAt,
        loginCount: user.loginCount,
        createdAt: user.createdAt,
        updatedAt: user.updatedAt,
      },
      // Hyperdrive caches no query that calls now(), so its cache can hide nothing that this one reads.
      banned: sql<boolean | null>`${user.bannedUntil} > now()`,
      contactAt: account.contactAt,
      deletedAt: account.deletedAt,
      recreatedAt: account.recreatedAt,
      sessionsEndedAt: account.sessionsEndedAt,
      sparedSessionId: account.sparedSessionId,
      sessionEndedAt: session.endedAt,
      newestTokenAt: session.tokenIssuedAt,
      customerWaiting: sql<boolean | null>`(
        select true from ${companyCustomers}
        where asked.scope = 'client' and ${isWaitingFor(user.id, user.email)} limit 1
      )`,
    })
    .from(
      // The subselects hide the arrays' length, so that Postgres keeps one plan for every batch size.
      sql`unnest(
        (select ${sql.placeholder('scopes')}::text[]),
        (select ${sql.placeholder('userIds')}::uuid[]),
        (select ${sql.placeholder('sessionIds')}::uuid[])
      ) with ordinality as asked(scope, user_id, session_id, place)`,
    )
    .leftJoinLateral(user, sql`true`)
    .leftJoinLateral(account, sql`true`)
    .leftJoinLateral(session, sql`true`)
    .orderBy(sql`asked.place`)
    .prepare('read_access')
}

/** All that the guard needs to know about one token. */
export type Access = Awaited<ReturnType<ReturnType<typeof prepare>['execute']>>[number]

interface Waiter {
  scope: Scope
  token: Token
  resolve(access: Access): void
  reject(error: unknown): void
}

/**
 * Sends the reads of one turn of the event loop as one query. A request joins only a query that has
 * not left yet, so it sees all that was committed before it arrived.
 */
const readers = perDatabase((db) => {
  const query = prepare(db)
  const waiters: Waiter[] = []

  async function send(batch: Waiter[]): Promise<void> {
    try {
      const rows = await query.execute({
        scopes: batch.map((waiter) => waiter.scope),
        userIds: batch.map((waiter) => waiter.token.userId),
        sessionIds: batch.map((waiter) => waiter.token.sessionId),
      })
      for (const [place, row] of rows.entries()) batch[place]?.resolve(row)
    } catch (error) {
      for (const waiter of batch) waiter.reject(error)
    }
  }

  function flush(): void {
    while (waiters.length > 0) void send(waiters.splice(0, MAX_BATCH))
  }

  return (scope: Scope, token: Token) =>
    new Promise<Access>((resolve, reject) => {
      if (waiters.push({ scope, token, resolve, reject }) === 1) setImmediate(flush)
    })
})

export function readAccess(db: Database, scope: Scope, token: Token): Promise<Access> {
  return readers(db)(scope, token)
}
