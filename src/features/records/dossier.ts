import * as z from 'zod'
import type { DossierRequest } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { listBalances, listEntries } from './balances.ts'
import { listExternalIds } from './external-ids.ts'
import { listGrantHistory } from './grants.ts'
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

const records = z.object({
  terms: z.array(termsSchema),
  grants: z.array(grantSchema),
  externalIds: z.array(externalIdSchema),
  balances: z.array(balanceSchema),
  ledgerEntries: z.array(entrySchema),
  referral: z.object(referralSchema.shape).nullable(),
})

const schema = z.object({ records })

declare module '../../core/dossier.ts' {
  interface Dossier extends z.output<typeof schema> {}
}

async function read(services: Services, { user: { id }, reader, limit }: DossierRequest) {
  const { db } = services
  const grants = await listGrantHistory(db, id).limit(limit)
  return {
    records: {
      terms: await listTerms(db, id),
      grants:
        reader === 'operator'
          ? grants
          : grants.map((grant) => ({ ...grant, grantedBy: { ...grant.grantedBy, id: null } })),
      externalIds: await listExternalIds(db, id),
      balances: await listBalances(services, id),
      ledgerEntries: await listEntries(db, id).limit(limit),
      referral: (await findReferral(db, id)) ?? null,
    },
  }
}

export const dossier = { schema, read }
