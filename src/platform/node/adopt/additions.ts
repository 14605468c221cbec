// Parses a migration statement to find what it adds. Only the SQL that drizzle-kit writes is understood.

export interface Column {
  name: string
  /** The definition after the column's name, without PRIMARY KEY. */
  definition: string
  type: string
  notNull: boolean
  default?: string
  generated: boolean
  /** The values that a check constraint lists. */
  labels?: string[]
}

export interface Index {
  name: string
  unique: boolean
  method: string
  columns: string[]
  partial: boolean
  definition: string
}

export type Addition =
  | { kind: 'schema'; name: string }
  | { kind: 'table'; table: string; columns: Column[]; keys: string[][] }
  | { kind: 'column'; table: string; column: Column }
  | { kind: 'foreign key'; table: string; column: string; target: string }
  | { kind: 'index'; table: string; index: Index }
  | { kind: 'dropped index'; name: string }
  | { kind: 'revoke' | 'other' }

const TABLE = String.raw`"(\w+)"\."(\w+)"`
const quoted = (text: string, mark = '"') =>
  [...text.matchAll(new RegExp(`${mark}(\\w+)${mark}`, 'g'))].map(([, name = '']) => name)
const match = (pattern: string, text: string) => new RegExp(`^${pattern}`, 's').exec(text)?.slice(1)

function readColumn(line: string, lines: string[] = []): Column {
  const [name = '', rest = ''] = match(String.raw`"(\w+)" (.*?)[,;]?$`, line) ?? []
  const definition = rest.replace(' PRIMARY KEY', '')
  const check = lines.map((other) => other.split(`"${name}" in (`)[1]).find(Boolean)
  return {
    name,
    definition,
    type: definition.replace(/ (DEFAULT|GENERATED|NOT NULL).*/, ''),
    notNull: definition.endsWith('NOT NULL'),
    default: / DEFAULT (.*?)( NOT NULL)?$/.exec(definition)?.[1],
    generated: definition.includes('GENERATED ALWAYS AS ('),
    labels: check ? quoted(check, "'") : undefined,
  }
}

function readTable(table: string, body: string): Addition {
  const lines = body.trim().split(/\s*\n\s*/)
  const keyOf = (line: string) =>
    line.startsWith('"')
      ? line.includes(' PRIMARY KEY')
        ? quoted(line).slice(0, 1)
        : []
      : / (PRIMARY KEY|UNIQUE)\(/.test(line)
        ? quoted(line).slice(1)
        : []
  return {
    kind: 'table',
    table,
    columns: lines.filter((line) => line.startsWith('"')).map((line) => readColumn(line, lines)),
    keys: lines.map(keyOf).filter((key) => key.length > 0),
  }
}

export function readAddition(statement: string): Addition {
  const [name] = match(String.raw`CREATE SCHEMA (?:IF NOT EXISTS )?"(\w+)"`, statement) ?? []
  if (name) return { kind: 'schema', name }

  const created = match(String.raw`CREATE TABLE ${TABLE} \((.*)\);`, statement)
  if (created) return readTable(`${created[0]}.${created[1]}`, created[2] ?? '')

  const added = match(`ALTER TABLE ${TABLE} ADD COLUMN (?:IF NOT EXISTS )?(.*)`, statement)
  if (added) return { kind: 'column', table: `${added[0]}.${added[1]}`, column: readColumn(added[2] ?? '') }

  const key = match(
    String.raw`ALTER TABLE ${TABLE} ADD CONSTRAINT "\w+" FOREIGN KEY \("(\w+)"\) REFERENCES ${TABLE}`,
    statement,
  )
  if (key)
    return {
      kind: 'foreign key',
      table: `${key[0]}.${key[1]}`,
      column: key[2] ?? '',
      target: `${key[3]}.${key[4]}`,
    }

  const indexed = match(
    String.raw`CREATE (UNIQUE )?INDEX "(\w+)" ON ${TABLE} USING (\w+) \((.*?)\)( WITH .*?)?( WHERE .*)?;$`,
    statement,
  )
  if (indexed) {
    const [unique, name = '', schema, table, method = '', columns = '', , where] = indexed
    // Keep an expression as raw text, so that none of the app's indexes is accepted in place of ours.
    const keys = columns.includes('(') ? [columns] : quoted(columns)
    const index = {
      name,
      unique: Boolean(unique),
      method,
      columns: keys,
      partial: Boolean(where),
      definition: statement,
    }
    return { kind: 'index', table: `${schema}.${table}`, index }
  }

  const [dropped] = match(String.raw`DROP INDEX (?:IF EXISTS )?"\w+"\."(\w+)"`, statement) ?? []
  if (dropped) return { kind: 'dropped index', name: dropped }
  return { kind: statement.includes('REVOKE ALL ON SCHEMA') ? 'revoke' : 'other' }
}
