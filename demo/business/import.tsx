import { useQuery } from '@tanstack/react-query'
import { useState } from 'react'
import { ApiError, type ImportReport } from 'supabase-auth-sync/client'
import { notify } from '../ui/notice.tsx'
import { Action, Failure, Folded, Input, Line } from '../ui/parts.tsx'
import { json } from '../ui/queries.ts'
import { inCompany } from './api.ts'
import { contactOf } from './customer.tsx'

const sample = new Blob([
  'Full name;E-mail;Mobile\nIda Falk;ida.falk@example.com;\nNoor Aziz;;+44 20 7946 0777\nLeo Park;leo@;\n',
])

const choices = {
  nameColumn: 'Whole name',
  firstNameColumn: 'First name',
  lastNameColumn: 'Last name',
  emailColumn: 'Email',
  phoneColumn: 'Phone',
}
type Chosen = Partial<Record<string, string>>

const totals = ({ created, updated, unchanged }: ImportReport) =>
  `${created} new, ${updated} updated, ${unchanged} unchanged`

function Columns({
  all,
  chosen,
  choose,
}: {
  all: ImportReport['allColumns']
  chosen: Chosen
  choose(chosen: Chosen): void
}) {
  return (
    <div className="fields">
      {Object.entries(choices).map(([name, label]) => (
        <label key={name}>
          <span>{label} column</span>
          <select
            value={chosen[name] ?? ''}
            onChange={(event) => choose({ ...chosen, [name]: event.target.value || undefined })}
          >
            <option value="">Automatic</option>
            <option value="0">None</option>
            {all.map(({ choice, header, values }) => (
              <option key={choice} value={choice}>
                {header}: {values.join(', ')}
              </option>
            ))}
          </select>
        </label>
      ))}
    </div>
  )
}

const Report = ({ report }: { report: ImportReport }) => (
  <>
    <p>
      <strong>Nothing is saved yet: </strong>
      {totals(report)}
    </p>
    <ul>
      {report.preview.map((row) => (
        <Line key={row.line} title={row.name ?? 'No name'} detail={contactOf(row)} />
      ))}
    </ul>
    {report.errors.length > 0 && (
      <p className="problem">
        <strong>Rows that will be left out: {report.errors.length}</strong>
      </p>
    )}
    {report.errors.map(({ line, message }) => (
      <p key={line} className="problem">
        Line {line}: {message}
      </p>
    ))}
    {report.warnings.map((warning) => (
      <p key={warning} className="soft">
        {warning}
      </p>
    ))}
  </>
)

function Preview({
  companyId,
  file,
  id,
  close,
}: {
  companyId: string
  file: Blob
  id: string
  close(): void
}) {
  const [chosen, choose] = useState<Chosen>({})
  const [columns, setColumns] = useState<ImportReport['allColumns']>([])
  const send = (dryRun: 'true' | 'false') =>
    json(
      inCompany.customers.import.$post(
        { param: { companyId }, query: { ...chosen, dryRun } },
        { init: { body: file } },
      ),
    )
  const { data: report, error } = useQuery({
    queryKey: ['preview', id, chosen],
    queryFn: () => send('true'),
    gcTime: 0,
  })

  // A file that is refused as ambiguous lists its columns too. They stay while the next preview loads.
  const listed = report?.allColumns ?? (error instanceof ApiError ? error.allColumns : undefined)
  if (listed?.length && columns.length === 0) setColumns(listed)

  async function importFile() {
    notify(`Imported: ${totals(await send('false'))}.`)
    close()
  }
  return (
    <div className="stack">
      {columns.length > 0 && <Columns all={columns} chosen={chosen} choose={choose} />}
      {report ? <Report report={report} /> : !error && <p className="empty">Reading the file…</p>}
      <Failure error={error} />
      {report && (
        <Action run={importFile} className="primary">
          Import
        </Action>
      )}
    </div>
  )
}

export function Import({ companyId }: { companyId: string }) {
  const [picked, setPicked] = useState<{ file: Blob; id: string }>()
  const pick = (file: Blob) => setPicked({ file, id: crypto.randomUUID() })

  // It takes a copy and empties the picker, so that the same file can be corrected and picked again.
  async function pickFrom(picker: HTMLInputElement) {
    const bytes = await picker.files?.[0]?.arrayBuffer()
    picker.value = ''
    if (bytes) pick(new Blob([bytes]))
  }
  return (
    <Folded title="Import a file">
      <Input
        label="CSV, Excel or vCard"
        type="file"
        accept=".csv,.tsv,.xlsx,.vcf"
        onChange={(event) => pickFrom(event.target)}
      />
      <button type="button" onClick={() => pick(sample)}>
        Try a sample file
      </button>
      <div role="status">
        {picked && (
          <Preview key={picked.id} companyId={companyId} {...picked} close={() => setPicked(undefined)} />
        )}
      </div>
    </Folded>
  )
}
