import type { Company, ImportReport } from 'supabase-auth-sync/client'
import { button, type Child, folded, h, line, list, notify, showError } from '../ui/parts.ts'
import { api } from './api.ts'

const sample = new Blob([
  'Full name;E-mail;Mobile\nIda Falk;ida.falk@example.com;\nNoor Aziz;;+44 20 7946 0777\nLeo Park;leo@;\n',
])

const totals = ({ created, updated, unchanged }: ImportReport) =>
  `${created} new, ${updated} updated, ${unchanged} unchanged`

const preview = (report: ImportReport): Child => [
  h('p', {}, h('strong', {}, 'Nothing is saved yet: '), totals(report)),
  list(
    report.preview.map(({ name, email, phone }) => line(null, name ?? 'No name', email ?? phone)),
    'The file has no usable row.',
  ),
  report.errors.slice(0, 10).map(({ line, message }) => h('p', 'problem', `Line ${line}: ${message}`)),
  report.warnings.map((warning) => h('p', 'soft', warning)),
]

export function importSection(company: Company, onImported: () => Promise<void>): Node {
  const result = h('div', { role: 'status' })
  const picker = h('input', { type: 'file', accept: '.csv,.tsv,.xlsx,.vcf' })

  async function send(file: Blob, dryRun: 'true' | 'false'): Promise<ImportReport> {
    const response = await api.companies[':companyId'].customers.import.$post(
      { param: { companyId: company.id }, query: { dryRun } },
      { init: { body: file } },
    )
    return response.json()
  }

  async function importFile(file: Blob) {
    notify(`Imported: ${totals(await send(file, 'false'))}.`)
    result.replaceChildren()
    picker.value = ''
    await onImported()
  }

  async function tryFile(file: Blob) {
    result.replaceChildren()
    const report = await send(file, 'true')
    result.replaceChildren(
      h(
        'div',
        'stack',
        preview(report),
        button('Import', () => importFile(file), 'primary'),
      ),
    )
  }

  picker.onchange = () => picker.files?.[0] && tryFile(picker.files[0]).catch(showError)
  return folded(
    'Import a file',
    h('label', {}, h('span', {}, 'CSV, Excel or vCard'), picker),
    button('Try a sample file', () => tryFile(sample)),
    result,
  )
}
