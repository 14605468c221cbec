import { createRoute } from '@hono/zod-openapi'
import { every } from 'hono/combine'
import * as z from 'zod'
import { createRouter, json } from '../../base/http/contract.ts'
import { csvFile, csvQuery, sendCsv } from '../../base/http/csv.ts'
import { flag, id, name } from '../../base/http/fields.ts'
import { readFile, takesFile } from '../../base/http/file-body.ts'
import { limitBody } from '../../base/http/limit-body.ts'
import type { Services } from '../../core/services.ts'
import { customerFilter, inCompany, listCustomers, type MemberEnv, roleGuard } from '../companies/feature.ts'
import { fields } from './columns/column-fields.ts'
import { personFields } from './columns/person.ts'
import { importCustomers } from './import-customers.ts'
import { limitQueueLength } from './queue.ts'

const column = name
  .optional()
  .describe('The header of that column, or its number counted from 1. With 0, no column is used')

// Strict, because a misspelt dryRun would import for real.
const importQuery = z.strictObject({
  dryRun: flag.prefault('false'),
  encoding: name.optional().describe('Such as windows-1251, for text with no byte-order mark'),
  sheet: name.optional(),
  idColumn: column,
  nameColumn: column,
  firstNameColumn: column,
  lastNameColumn: column,
  emailColumn: column,
  phoneColumn: column,
})

const importReport = z
  .object({
    created: z.int(),
    updated: z.int(),
    unchanged: z.int(),
    errors: z.array(z.object({ line: z.int(), message: z.string() })),
    dryRun: z.boolean(),
    encoding: z.string().nullable(),
    columns: z
      .array(z.object({ header: z.string(), field: z.enum(fields) }))
      .describe('Which column became which field. Of several for one field, the first usable value counts'),
    allColumns: z
      .array(z.object({ choice: z.string(), header: z.string(), values: z.array(z.string()) }))
      .describe('Every column of a table, with a few of its values'),
    preview: z
      .array(
        z.object({
          line: z.int(),
          name: z.string().nullable(),
          email: z.string().nullable(),
          phone: z.string().nullable(),
        }),
      )
      .describe('The first ten good rows, as they are or would be stored'),
    replacements: z
      .array(
        z.object({
          line: z.int(),
          customerId: id,
          field: z.enum(personFields),
          before: z.string(),
          after: z.string(),
        }),
      )
      .describe('Each stored value that is or would be replaced'),
    ignoredColumns: z.array(z.string()),
    warnings: z.array(z.string()),
  })
  .meta({ id: 'ImportReport' })

export function importRoutes(services: Services) {
  return createRouter<MemberEnv>()
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies/{companyId}/customers/import',
        summary: 'Import customers from CSV, TSV, .xlsx or vCard (member)',
        middleware: every(
          roleGuard(services, 'member'),
          limitQueueLength(services),
          limitBody(services.importLimits.bytes),
        ),
        request: {
          params: inCompany,
          query: importQuery,
          body: takesFile(
            'text/csv',
            'text/tab-separated-values',
            'text/vcard',
            'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
          ),
        },
        responses: { 200: json(importReport) },
      }),
      async (c) =>
        c.json(await importCustomers(services, c.var.member, await readFile(c), c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}/customers/export',
        summary: 'Download customers as CSV',
        middleware: roleGuard(services, 'viewer'),
        request: { params: inCompany, query: customerFilter.extend(csvQuery.shape) },
        responses: csvFile,
      }),
      (c) => {
        const { db, log } = services
        const { delimiter, ...filter } = c.req.valid('query')
        return sendCsv(c, log, {
          filename: 'customers.csv',
          delimiter,
          read: (page) => listCustomers(db, c.var.member.companyId, { ...filter, ...page }),
          columns: ['id', 'name', 'email', 'phone', 'status', 'userId', 'createdAt'],
        })
      },
    )
}
