import { h } from './dom.ts'
import { card, type Tone, table } from './parts.ts'

type Day = { day: string } & Record<'signUps' | 'links' | 'deletions', number>

const label = ({ day }: Day) =>
  new Date(day).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' })

/** A row of bars for each kind of event, all to one scale. */
export function activityChart(days: Day[]): Node {
  const title = 'Per day, last 30 days'
  const peak = Math.max(...days.flatMap((day) => [day.signUps, day.links, day.deletions]))
  if (peak === 0) return card(title, h('p', 'state', 'No sign-ups, links or deletions yet.'))

  function series(name: string, kind: Exclude<keyof Day, 'day'>, tone: Tone): Node {
    const counts = days.map((day) => day[kind])
    const summary = `${counts.reduce((sum, count) => sum + count).toLocaleString('en')} in all, at most ${Math.max(...counts).toLocaleString('en')} a day`
    const bars = days.map((day) => {
      const bar = h('div', { title: `${label(day)}: ${day[kind]}` })
      bar.style.setProperty('--share', String(day[kind] / peak))
      return bar
    })
    return h(
      'figure',
      'series',
      h('figcaption', 'row spread', h('strong', tone, name), h('span', 'soft', summary)),
      h('div', { className: `bars ${tone}`, role: 'img', ariaLabel: `${name}: ${summary}` }, bars),
    )
  }

  const axis = days
    .filter((_, index) => index === 0 || index === days.length - 1)
    .map((day) => h('span', {}, label(day)))
  const numbers = table(days, {
    Day: label,
    'Sign-ups': (day) => day.signUps,
    Links: (day) => day.links,
    Deletions: (day) => day.deletions,
  })
  return card(
    title,
    h(
      'div',
      'stack',
      series('Sign-ups', 'signUps', 'good'),
      series('Links', 'links', 'calm'),
      h('div', {}, series('Deletions', 'deletions', 'bad'), h('div', 'row spread soft', axis)),
      h('details', {}, h('summary', {}, 'Show as a table'), numbers),
    ),
  )
}
