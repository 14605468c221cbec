import { inbox } from '../inbox/inbox.ts'
import type { Person } from '../server/person.ts'
import { live } from '../ui/live.ts'
import { fill, h, notify, showError } from '../ui/parts.ts'
import { databaseView } from './database.ts'
import { followed, remember } from './followed.ts'
import { watchFrames } from './frames.ts'
import { ending, steps } from './steps.ts'

const next = document.querySelector('button') ?? h('button')

/** The step is worked out from the database, so the story can be played by hand as well. */
function showGuide(person: Person): void {
  const step = steps.find(({ isDone }) => !isDone(person))
  const place = step ? steps.indexOf(step) : steps.length
  const { hint, button, run } = step ?? ending

  fill(
    '#steps',
    steps.map(({ title }, index) =>
      h(
        'li',
        { className: index < place ? 'done' : '', ariaCurrent: index === place ? 'step' : null },
        h('span', {}, title),
      ),
    ),
  )
  if (next.textContent !== button) fill('#hint', hint)
  next.textContent = button
  // One button for every step, so that the focus stays on it.
  next.onclick = async () => {
    if (next.ariaDisabled) return
    next.ariaDisabled = 'true'
    notify()
    await run(person).catch(showError)
    await database.refresh()
    next.ariaDisabled = null
  }
}

async function load() {
  const { email, id = '' } = followed
  const person: Person = await (await fetch(`/api/person?${new URLSearchParams({ email, id })}`)).json()
  if (person.id && email === followed.email) remember({ id: person.id })
  return { person, followed }
}

const database = live(
  load,
  ({ person }) => {
    showGuide(person)
    return databaseView(person)
  },
  500,
)

// Mail from before this tab was opened, such as that of the terminal's story, is under "All mail".
sessionStorage.openedAt ??= new Date().toISOString()
fill(
  '#inbox',
  inbox(3, ({ sentAt }) => sentAt >= sessionStorage.openedAt),
)
fill('#database', database)
fill(
  'nav',
  h('a', { href: `${process.env.SERVICE_URL}/admin`, target: '_blank' }, 'Console'),
  h('a', { href: `${process.env.SERVICE_URL}/docs`, target: '_blank' }, 'API docs'),
)
watchFrames((email) => remember({ email: email.trim().toLowerCase() }))
