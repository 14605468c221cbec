import * as z from 'zod'
import { checkArguments } from '../../base/config.ts'
import { Problem, parseInput } from '../../base/errors.ts'
import { checkFirst } from '../../base/http/check-first.ts'
import { id, text } from '../../base/http/fields.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import { addEntry, listBalances, readLeaderboard } from './balances.ts'
import type { Subject } from './change.ts'
import { findUserId, listExternalIds, removeExternalId, setExternalId } from './external-ids.ts'
import { grant, holdsGrant, listActiveGrants, revoke } from './grants.ts'
import { getReferral, nameReferrer } from './referrals.ts'
import {
  acceptance,
  code,
  externalId,
  grantKey,
  leaderboardQuery,
  newEntry,
  referralCode,
} from './schemas.ts'
import { acceptTerms, hasAccepted, listTerms } from './terms.ts'

const checkedId = (userId: string) => parseInput(z.object({ userId: id }), { userId }).userId
const checkedCode = (name: string) => parseInput(z.object({ code }), { code: name }).code
const byApp = (userId: string): Subject => ({ userId: checkedId(userId), actor: { type: 'app' } })
const appAcceptance = acceptance.extend({ ip: text(64).optional(), userAgent: text(512).optional() })

/**
 * The records API for an app's own code. It validates input as the routes do, and throws a `Problem` on
 * error.
 */
export function recordsLibrary(services: Services) {
  return {
    terms: {
      accept: async (userId: string, input: z.input<typeof appAcceptance>) =>
        (await acceptTerms(services.db, byApp(userId), parseInput(appAcceptance, input))).accepted,
      list: async (userId: string) => listTerms(services.db, checkedId(userId)),
      /** Use it after the business or client guard. It rejects users who have not accepted this version. */
      guard(given: string) {
        const { version } = checkArguments('terms.guard', acceptance, { version: given })
        return checkFirst<UserEnv>(services.log, async (c) => {
          if (!(await hasAccepted(services.db, c.var.user.id, version)))
            throw new Problem('terms_not_accepted')
        })
      },
    },
    grants: {
      add: async (userId: string, kind: string, key: string) =>
        grant(services.db, byApp(userId), parseInput(grantKey, { kind, key })),
      revoke: async (userId: string, kind: string, key: string) =>
        revoke(services.db, byApp(userId), parseInput(grantKey, { kind, key })),
      list: async (userId: string) => listActiveGrants(services.db, checkedId(userId)),
      /** Use it after the business or client guard. It rejects users who lack this grant. */
      guard(kind: string, key: string) {
        const needed = checkArguments('grants.guard', grantKey, { kind, key })
        return checkFirst<UserEnv>(services.log, async (c) => {
          if (!(await holdsGrant(services.db, c.var.user.id, needed))) throw new Problem('forbidden')
        })
      },
    },
    externalIds: {
      set: async (userId: string, system: string, value: string) =>
        setExternalId(services.db, byApp(userId), parseInput(externalId, { system, value })),
      remove: async (userId: string, system: string) =>
        removeExternalId(services.db, byApp(userId), checkedCode(system)),
      list: async (userId: string) => listExternalIds(services.db, checkedId(userId)),
      findUserId: async (system: string, value: string) =>
        findUserId(services.db, parseInput(externalId, { system, value })),
    },
    balances: {
      addEntry: async (userId: string, ledger: string, entry: z.input<typeof newEntry>) =>
        (await addEntry(services.db, byApp(userId), checkedCode(ledger), parseInput(newEntry, entry))).entry,
      list: async (userId: string) => listBalances(services, checkedId(userId)),
      leaderboard: async (ledger: string, page: { cursor?: string; limit?: number } = {}) =>
        readLeaderboard(services, checkedCode(ledger), parseInput(leaderboardQuery, page)),
    },
    referrals: {
      get: async (userId: string) => getReferral(services.db, byApp(userId)),
      nameReferrer: async (userId: string, code: string) =>
        nameReferrer(services.db, byApp(userId), parseInput(referralCode, { code }).code),
    },
  }
}
