import type { Status } from '../../admin/feature.ts'
import { change, get, segment } from './api.ts'
import { activityChart } from './chart.ts'
import { action } from './dialog.ts'
import { type Child, h } from './dom.ts'
import { findingsCard } from './findings.ts'
import { input } from './form.ts'
import type { Page, PageContext } from './page.ts'
import { badge, card, facts, heading, table, titleBar, when } from './parts.ts'
import { countsOf, reconcileControl } from './reconcile.ts'

type Run = Status['unscoped']['lastReconcile']

function lastReconcile(run: Run): Child {
  if (!run) return badge('Never', 'warn')
  const result = run.error
    ? badge('Failed', 'bad')
    : run.held
      ? badge(`${run.missing} missing from Auth, not deleted`, 'bad')
      : run.refused
        ? badge(`${run.refused} refused by the database`, 'bad')
        : !run.unreadable && badge('OK', 'good')
  const unreadable = run.unreadable ?? 0
  return h(
    'div',
    'row',
    when(run.finishedAt),
    result,
    countsOf(run),
    unreadable > 0 &&
      h('p', 'warn', 'Auth could not read ', unreadable, unreadable === 1 ? ' user.' : ' users.'),
    run.error && h('p', 'bad', run.error),
  )
}

function project(title: string, scope: string, status: NonNullable<Status['client']>): Node {
  return card(
    title,
    facts({
      Users: h('a', { href: `#/users?scope=${scope}` }, status.users),
      'Last webhook': when(status.lastWebhookAt) ?? badge('Never', 'warn'),
      'Last reconcile': lastReconcile(status.lastReconcile),
    }),
  )
}

function subscribersCard(subscribers: Status['subscribers'], context: PageContext): Child {
  if (subscribers.length === 0) return null
  return card(
    'Subscribers',
    table(subscribers, {
      Name: ({ name }) => name,
      Waiting: ({ lag }) => lag,
      'Oldest, in seconds': ({ lagSeconds }) => lagSeconds,
      Failures: ({ failures }) => failures,
      'Stuck on': ({ stuckOn }) => stuckOn?.type,
      '': ({ name, stuckOn }) =>
        h(
          'div',
          'row',
          replay(context, name),
          stuckOn &&
            action(context, 'Skip', {
              title: `Skip this ${stuckOn.type} event?`,
              explains: `The subscriber ${name} will never get it, and goes on with the next event.`,
              danger: true,
              run: () => change('POST', `/subscribers/${segment(name)}/skip`, { eventId: stuckOn.id }),
              done: 'Skipped.',
            }),
        ),
    }),
  )
}

const replay = (context: PageContext, name: string) =>
  action(context, 'Replay', {
    title: `Replay events to ${name}?`,
    explains: 'It gets every stored event from this time on, including those that it has already handled.',
    fields: () => [input('Since', 'since', { type: 'datetime-local', required: true })],
    run: ({ since }) =>
      change('POST', `/subscribers/${segment(name)}/replay`, { since: new Date(`${since}`) }),
    done: 'Replaying.',
  })

const backlog = (count: number) =>
  count === 0 ? badge('None', 'good') : badge(count.toLocaleString('en'), 'warn')

export async function overviewPage(context: PageContext): Promise<Page> {
  const status = await get<Status>('/status')
  const unscopedRun = status.unscoped.lastReconcile

  return {
    title: 'Sync health',
    content: [
      titleBar(heading('Sync health'), reconcileControl(status, context)),
      findingsCard(status.findings),
      h(
        'div',
        'columns',
        status.business && project('Business project', 'business', status.business),
        status.client && project('Client project', 'client', status.client),
        card(
          'Loose ends',
          facts({
            'Project not yet known':
              unscopedRun?.held || unscopedRun?.unreadable
                ? lastReconcile(unscopedRun)
                : backlog(status.unscoped.users),
            'Blocked removals': backlog(status.blockedRemovals),
            'Stuck avatars': backlog(status.failedAvatarRemovals),
          }),
        ),
      ),
      subscribersCard(status.subscribers, context),
      activityChart(status.daily),
    ],
  }
}
