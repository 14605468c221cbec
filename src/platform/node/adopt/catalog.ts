import type postgres from 'postgres'
import type { Index } from './additions.ts'

export type Sql = postgres.Sql | postgres.TransactionSql

export interface ExistingColumn {
  /** The type's name in Postgres. For a domain, this is the base type. */
  type: string
  notNull: boolean
  hasDefault: boolean
  generated: boolean
  /** The values of an enum, or null for any other type. */
  labels: string[] | null
}

export interface ExistingTable {
  name: string
  isTable: boolean
  isOwned: boolean
  columns: Record<string, ExistingColumn>
  indexes: Index[]
  foreignKeys: { column: string; target: string }[]
}

export interface Catalog {
  schemas: string[]
  tables: Map<string, ExistingTable>
  /** The names of tables and indexes, which share one namespace in each schema. */
  takenNames: Set<string>
}

/** What already exists in our three schemas. */
export async function readCatalog(sql: Sql): Promise<Catalog> {
  const schemas =
    await sql`select nspname::text from pg_namespace where nspname in ('users', 'companies', 'auth_sync')`
  const relations = await sql<(ExistingTable & { isIndex: boolean })[]>`
    select nspname || '.' || relname as name, relkind in ('r', 'p') as "isTable", relkind in ('i', 'I') as "isIndex",
      pg_has_role(relowner, 'usage') as "isOwned",
      coalesce((
        select json_object_agg(attname, json_build_object(
          'type', case typtype when 'd' then format_type(typbasetype, typtypmod) else format_type(atttypid, atttypmod) end,
          'notNull', attnotnull or typnotnull, 'hasDefault', atthasdef or attidentity <> '' or typdefault is not null,
          'generated', attgenerated <> '', 'labels', (select json_agg(enumlabel) from pg_enum where enumtypid = atttypid)
        ))
        from pg_attribute join pg_type on pg_type.oid = atttypid where attrelid = c.oid and attnum > 0 and not attisdropped
      ), '{}') as columns,
      coalesce((
        select json_agg(json_build_object(
          'name', i.relname, 'unique', indisunique, 'method', amname, 'partial', indpred is not null,
          'definition', pg_get_indexdef(indexrelid),
          'columns', (select json_agg(pg_get_indexdef(indexrelid, n, true) order by n) from generate_series(1, indnkeyatts) as n)
        ))
        from pg_index join pg_class i on i.oid = indexrelid join pg_am on pg_am.oid = i.relam
        where indrelid = c.oid and indisvalid and indimmediate
      ), '[]') as indexes,
      coalesce((
        select json_agg(json_build_object('column', attname, 'target', t.relnamespace::regnamespace || '.' || t.relname))
        from pg_constraint join pg_attribute on attrelid = conrelid and array[attnum] = conkey join pg_class t on t.oid = confrelid
        where conrelid = c.oid
      ), '[]') as "foreignKeys"
    from pg_class c join pg_namespace on pg_namespace.oid = relnamespace
    where nspname in ('users', 'companies', 'auth_sync')`

  return {
    schemas: schemas.map((row) => row.nspname),
    tables: new Map(relations.filter((relation) => !relation.isIndex).map((table) => [table.name, table])),
    takenNames: new Set(relations.map((relation) => relation.name)),
  }
}
