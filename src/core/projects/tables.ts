import { text, uuid } from 'drizzle-orm/pg-core'
import { scope } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** The Supabase project that each scope's rows came from. */
export const projects = internalSchema.table('project', {
  scope: scope().primaryKey(),
  /** Null while the rows are older than this record, and no project has shown that it knows them. */
  url: text('url'),
  /**
   * Until then, a sample of those rows' ids to check a project against. It is fixed, so that users whom an
   * unverified project adds cannot count in its favour.
   */
  witnesses: uuid('witnesses').array(),
})
