import type { Feature } from '../../core/services.ts'
import { companies } from '../companies/feature.ts'
import { importRoutes } from './routes.ts'

/** Imports customer records from files, and exports them as CSV. */
export const customerImport = {
  name: 'import' as const,
  needs: [companies],
  routes: { business: importRoutes },
} satisfies Feature
