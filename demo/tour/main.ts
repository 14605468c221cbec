import { inbox } from '../inbox/inbox.ts'
import type { Person } from '../server/person.ts'
import { databaseView } from './database.ts'
import { followed, remember, startOver } from './followed.ts'
import { pause, watchFrames } from './frames.ts'
import { live } from './live.ts'
import { fill, h, showError } from './parts.ts'
import { ending, steps } from './steps.ts'

const [next = h('button'), restart = h('button')] = document.querySelectorAll('button')

/** Whoever was last typed into a front end. The database pane shows them, but the story is only ever about Ann. */
let watched = ''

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
    showError()
    watched = ''
    await run(person).catch(showError)
    // The pause keeps the second half of a double click from taking the next step.
    await Promise.all([database.refresh(), pause(500)])
    next.ariaDisabled = null
  }
}

const readPerson = async (email: string, id = ''): Promise<Person> =>
  (await fetch(`/api/person?${new URLSearchParams({ email, id })}`)).json()

async function load() {
  const { email, id } = followed
  const ann = await readPerson(email, id)
  if (email === followed.email) remember({ id: ann.id ?? undefined })
  return { ann, followed, shown: watched && watched !== email ? await readPerson(watched) : ann }
}

const database = live(
  load,
  ({ ann, shown }) => {
    showGuide(ann)
    return databaseView(shown)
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
watchFrames((email) => {
  watched = email.trim().toLowerCase()
})
restart.onclick = () => {
  startOver()
  // A step may still be waiting for something.
  location.reload()
}
