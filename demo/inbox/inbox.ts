import type { Mail } from '../../dev/project.ts'
import { live } from '../tour/live.ts'
import { h } from '../tour/parts.ts'

/** A link that leads back to a front end of the demo opens in that frame. Any other gets a tab. */
function targetOf(link: string, { project }: Mail): string {
  return new URL(link).searchParams.get('redirect_to')?.startsWith(`${location.origin}/`) ? project : '_blank'
}

function mailLine(mail: Mail): Node {
  const { subject, to, project, link, code } = mail
  const item = h(
    'li',
    'line',
    h(
      'div',
      'grow',
      h('strong', {}, subject),
      h('small', {}, to, h('br'), `${project} project`, code && ` · code ${code}`),
    ),
    link && h('a', { className: 'button small', href: link, target: targetOf(link, mail) }, 'Open the link'),
  )
  item.dataset.to = to
  return item
}

export const inbox = (limit: number, shows: (mail: Mail) => boolean = () => true) =>
  live(
    async () => {
      const mail: Mail[] = await (await fetch('/api/mail')).json()
      return mail.filter(shows).slice(0, limit)
    },
    (mail) => (mail.length > 0 ? h('ul', {}, mail.map(mailLine)) : h('p', 'empty', 'No mail yet.')),
    700,
  )
