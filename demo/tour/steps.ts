import type { Person } from '../server/person.ts'
import { followed, remember, startOver } from './followed.ts'
import {
  appeared,
  hasForm,
  isSignedIn,
  noticeOf,
  pause,
  press,
  reveal,
  SIGN_IN,
  send,
  shows,
} from './frames.ts'
import { owner, password } from './people.ts'

interface Step {
  title: string
  hint: string
  button: string
  run(person: Person): Promise<unknown>
  isDone(person: Person): boolean
}

const isDeleted = ({ id, account }: Person) => !!id && !account

/** Somebody else may have signed in by hand. */
const isAnnSignedIn = async () => (await isSignedIn('client')) && shows('client', followed.email)

async function enterAsAnn(button: 'Sign in' | 'Sign up'): Promise<void> {
  if (await isSignedIn('client')) await press('client', 'Sign out')
  await send('client', SIGN_IN, { email: followed.email, password }, button)
}

export const steps: Step[] = [
  {
    title: 'Add Ann offline',
    hint: `Ann walks into a studio with no account, so its owner (${owner}, ${password}) types her in.`,
    button: 'Add Ann as a customer',
    async run() {
      // Somebody who has no company has no form to add her with.
      if ((await isSignedIn('business')) && !hasForm('business', 'Add a customer'))
        await press('business', 'Sign out')
      if (!hasForm('business', 'Add a customer'))
        await send('business', SIGN_IN, { email: owner, password }, 'Sign in')
      await send('business', 'Add a customer', { name: 'Ann Lee', email: followed.email }, 'Add')
    },
    isDone: ({ customers }) => customers.length > 0,
  },
  {
    title: 'Sign up',
    hint: 'Her record has no user_id yet. Weeks later Ann signs up in the client app, and gives no name.',
    button: 'Sign up as Ann',
    run: () => enterAsAnn('Sign up'),
    isDone: ({ id }) => !!id,
  },
  {
    title: 'Confirm',
    hint: 'A webhook makes her row, but nothing links: anybody can type an address. The proof is in the inbox.',
    button: "Open Ann's mail link",
    async run({ account }) {
      // She confirmed before the record was there, so it links with her next request.
      if (account?.confirmed)
        return (await isAnnSignedIn()) ? press('client', 'Refresh') : enterAsAnn('Sign in')
      const findLink = () =>
        document.querySelector<HTMLElement>(`#inbox [data-to="${CSS.escape(followed.email)}"] a`)
      // A restart of the stack empties the inbox. Signing up again sends another mail.
      if (!findLink()) await pause(1000)
      if (!findLink()) await enterAsAnn('Sign up')
      const link = await appeared(findLink, 'her mail. Press "Start over"')
      link.click()
      reveal('client')
    },
    isDone: (person) =>
      isDeleted(person) || (!!person.account?.confirmed && person.customers.some(({ user_id }) => user_id)),
  },
  {
    title: 'See the link',
    hint: 'Her first request linked the record. The app greets her by a name that she never typed, and the panel shows her as linked.',
    button: 'Next',
    run: async () => remember({ sawLink: true }),
    isDone: (person) => isDeleted(person) || !!followed.sawLink,
  },
  {
    title: 'Delete her',
    hint: 'Now delete Ann in Supabase, as its dashboard would. Her app still holds a token that is valid for an hour.',
    button: 'Delete Ann in Supabase',
    async run({ id }) {
      const response = await fetch(`/api/supabase-users/${id}`, { method: 'DELETE' })
      if (!response.ok) throw new Error(await response.text())
      reveal('database')
    },
    isDone: (person) => isDeleted(person) && !person.user,
  },
  {
    title: 'See her refused',
    hint: 'A signed webhook reported it. Her row is gone, and the studio keeps its record. What about her token?',
    button: 'Refresh her app',
    async run() {
      if (await isAnnSignedIn()) {
        await press('client', 'Refresh')
        await appeared(() => noticeOf('client'), 'the refusal')
      }
      reveal('client')
      remember({ sawRefusal: true })
    },
    isDone: () => !!followed.sawRefusal,
  },
]

export const ending: Omit<Step, 'title' | 'isDone'> = {
  hint: 'Her token is refused, her row is gone and the business has its record. Now try a claim code, an import or an invitation.',
  button: 'Play again',
  run: async () => startOver(),
}
