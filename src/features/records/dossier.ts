import { z } from '@hono/zod-openapi'
import type { Appendix } from '../../core/dossier.ts'
import { listBalances, listEntries } from './balances.ts'
import { listExternalIds } from './external-ids.ts'
import { listGrantHistory } from './grants.ts'
import type { WithLevel } from './levels.ts'
import { findReferral } from './referrals.ts'
import {
  balanceSchema,
  entrySchema,
  externalIdSchema,
  grantSchema,
  referralSchema,
  termsSchema,
} from './schemas.ts'
import { listTerms } from './terms.ts'

export const recordsSchema = z.object({
  terms: z.array(termsSchema),
  grants: z.array(grantSchema),
  externalIds: z.array(externalIdSchema),
  balances: z.array(balanceSchema),
  ledgerEntries: z.array(entrySchema),
  referral: z.object(referralSchema.shape).nullable(),
})

/** Puts the records into `/me/export` and into the operators' view of a user. */
export function recordsAppendix(withLevel: WithLevel): Appendix {
  return {
    schema: recordsSchema,
    async read(db, userId, reader) {
      const grants = await listGrantHistory(db, userId)
      return {
        terms: await listTerms(db, userId),
        grants:
          reader === 'operator'
            ? grants
            : grants.map((grant) => ({ ...grant, grantedBy: { ...grant.grantedBy, id: null } })),
        externalIds: await listExternalIds(db, userId),
        balances: await listBalances(db, userId, withLevel),
        ledgerEntries: await listEntries(db, userId),
        referral: (await findReferral(db, userId)) ?? null,
      }
    },
  }
}
