import type { Preview, Status } from '../../admin/feature.ts'
import { ask, change, get } from './api.ts'
import { open } from './dialog.ts'
import { type Child, h } from './dom.ts'
import type { PageContext } from './page.ts'
import { announce, badge, button, table } from './parts.ts'

type Tallies = Preview['tallies']
type Tally = Tallies['client']

const POLL_EVERY = 1000

export const countsOf = ({ created, updated, deleted }: Tally): Child =>
  Object.entries({ created, updated, deleted }).map(
    ([change, count]) => count > 0 && h('span', 'soft', count, ` ${change}`),
  )

function remarks([group, { error, held, missing, replaced = {} }]: [string, Tally]): Child {
  const overwritten = Object.entries(replaced).map(([column, count]) => `${count} in ${column}`)
  return [
    error && h('p', 'bad', `${group}: ${error}`),
    held &&
      h(
        'p',
        'warn',
        `${group}: ${missing} users are missing from Auth. That is too many, so none would be erased.`,
      ),
    overwritten.length > 0 && h('p', {}, `${group}: Auth's values would replace ${overwritten.join(', ')}.`),
  ]
}

function showPreview({ status, tallies }: Preview, { scopes, reload }: PageContext): void {
  const groups = Object.entries(tallies).filter(
    ([group, { rows }]) => rows > 0 || scopes.some((scope) => scope === group),
  )
  open('Reconcile', {
    title: 'Reconcile as previewed?',
    explains:
      status === 'paused'
        ? 'The preview ran out of time, so a run may do more than this. For a whole one, run: auth-sync reconcile --dry-run'
        : 'Nothing has changed yet. An erasure cannot be undone.',
    fields: () => [
      table(groups, {
        Project: ([group]) => group,
        Create: ([, { created }]) => created,
        Update: ([, { updated }]) => updated,
        Erase: ([, { held, missing }]) => (held ? 0 : missing),
      }),
      groups.map(remarks),
    ],
    danger: true,
    async run() {
      await change('POST', '/reconcile')
      announce('Reconcile started.')
      void reload()
    },
  })
}

/** Follows the run for as long as it is on the page, and then reloads the page, which shows the counts. */
function progress({ reload }: PageContext): Node {
  const element = h('div', { role: 'status' }, badge('Reconciling…', 'calm'))
  async function poll(): Promise<void> {
    const run = await get<Pick<Status, 'reconciling'> & { listed: number }>('/reconcile').catch(
      () => undefined,
    )
    if (!element.isConnected) return
    if (run && !run.reconciling && !document.querySelector('dialog')) return reload()
    if (run)
      element.replaceChildren(badge(`Reconciling… ${run.listed.toLocaleString('en')} users compared`, 'calm'))
    setTimeout(poll, POLL_EVERY)
  }
  setTimeout(poll, POLL_EVERY)
  return element
}

export function reconcileControl({ reconciling }: Status, context: PageContext): Child {
  if (reconciling) return progress(context)
  const preview = () =>
    open('Preview', {
      title: 'Reconcile with Supabase',
      explains:
        'First we compare every user with Supabase, and show what a run would change. The preview changes nothing.',
      async run() {
        const from = location.hash
        const found = await ask<Preview>('POST', '/reconcile?dryRun=true')
        if (location.hash === from) showPreview(found, context)
      },
    })
  return context.canManage && button('Reconcile…', preview)
}
