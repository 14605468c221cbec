// The tour works the two front ends from outside, as a person would, so that they hold no code for it.

type App = 'business' | 'client'

export const pause = (millis: number) => new Promise((resolve) => setTimeout(resolve, millis))
const frameOf = (app: App) => document.querySelector<HTMLIFrameElement>(`iframe[name=${app}]`)
const find = <T extends HTMLElement>(app: App, selector: string) =>
  frameOf(app)?.contentDocument?.querySelector<T>(selector)

export const SIGN_IN = 'Sign in or sign up'
export const hasForm = (app: App, name: string) => !!find(app, `form[aria-label="${name}"]`)
export const shows = (app: App, text: string) => !!find(app, 'main')?.textContent?.includes(text)
export const noticeOf = (app: App) => find(app, '#notice')?.textContent ?? ''

export async function appeared<T>(look: () => T | null | undefined | false, what: string): Promise<T> {
  for (let waited = 0; waited < 10_000; waited += 100) {
    const found = look()
    if (found) return found
    await pause(100)
  }
  throw new Error(`The tour cannot find ${what}.`)
}

export async function press(app: App, label: string): Promise<void> {
  const buttons = () => [...(find(app, 'main')?.querySelectorAll('button') ?? [])]
  const button = await appeared(
    () => buttons().find(({ textContent }) => textContent === label),
    `"${label}"`,
  )
  button.click()
}

/** Fills the form in, leaves a moment to read it, and presses the button. */
export async function send(app: App, name: string, values: Record<string, string>, label: string) {
  const form = await appeared(() => find<HTMLFormElement>(app, `form[aria-label="${name}"]`), `"${name}"`)
  form.scrollIntoView({ block: 'nearest' })
  for (const field of form.querySelectorAll('input')) field.value = values[field.name] ?? ''
  await pause(700)
  await press(app, label)
  await pause(100)
  await appeared(() => !form.isConnected || !form.ariaBusy, 'an answer')
  const problem = form.querySelector('[role=alert]')?.textContent
  if (problem) throw new Error(problem)
}

export async function isSignedIn(app: App): Promise<boolean> {
  await appeared(() => find(app, 'h1'), `the ${app} app`)
  return !hasForm(app, SIGN_IN)
}

/** On a phone the panes are under each other, and the one in question goes just below the hints. */
export function reveal(pane: App | 'database'): void {
  const block = matchMedia('(width < 46rem)').matches ? 'start' : 'nearest'
  document.querySelector(`.pane.${pane}`)?.scrollIntoView({ block })
}

/** Makes each frame as tall as its page, and reports the email of whoever is added or signs up in it. */
export function watchFrames(onEmail: (email: string) => void): void {
  for (const frame of document.querySelectorAll('iframe')) {
    function attach() {
      const body = frame.contentDocument?.body
      if (!body) return
      new ResizeObserver(() => {
        if (body.offsetHeight) frame.style.height = `${body.offsetHeight}px`
      }).observe(body)
      body.onsubmit = ({ target }) => {
        const form = target as HTMLFormElement
        const email = new FormData(form).get('email')
        if (email && (frame.name === 'client' || form.ariaLabel === 'Add a customer')) onEmail(String(email))
      }
    }
    frame.addEventListener('load', attach)
    attach()
  }
}
