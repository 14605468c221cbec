import type { Status } from '../../admin/feature.ts'
import { type Child, h } from './dom.ts'
import { badge, when } from './parts.ts'

type Findings = Status['findings']

/** The worst first. */
const levels = [
  { level: 'FAIL', tone: 'bad', label: 'Broken', title: 'Something is broken' },
  { level: 'warn', tone: 'warn', label: 'Warning', title: 'Something needs a look' },
  { level: 'ok', tone: 'good', label: 'OK', title: 'All is well' },
] as const

/** Findings contain ISO 8601 times, for doctor's output. This formats them like the console's other times. */
const withTimes = (says: string): Child =>
  says.split(/at (\d{4}-\d\d-\d\dT[\d:.]+Z)/).map((part, index) => (index % 2 ? when(part) : part))

export function findingsCard(findings: Findings): Child {
  const rows = levels.flatMap((look) =>
    findings.filter(({ level }) => level === look.level).map((finding) => ({ ...look, ...finding })),
  )
  const { tone, title } = rows[0] ?? levels[2]
  return h(
    'section',
    { className: `card tinted ${tone}`, ariaLabel: 'Findings' },
    h('h2', {}, title),
    h(
      'div',
      'findings',
      rows.map(({ label, tone, says, mend }) => [
        badge(label, tone),
        h('div', {}, h('p', {}, withTimes(says)), mend && h('p', 'soft', mend)),
      ]),
    ),
  )
}
