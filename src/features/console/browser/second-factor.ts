import { hasCode } from './api-error.ts'
import { h } from './dom.ts'
import { field, form } from './form.ts'
import type { Page } from './page.ts'
import { button, heading } from './parts.ts'
import { callAsOperator, currentSession, signOut, verifyFactor } from './session.ts'

interface Factor {
  id: string
  status: string
  factor_type: string
  friendly_name?: string
  phone?: string
}

function nameOf({ factor_type, friendly_name, phone }: Factor): string {
  const kind = factor_type === 'phone' ? `Phone ending in ${phone?.slice(-4)}` : 'Authenticator app'
  return friendly_name ? `${kind} (${friendly_name})` : kind
}

/** For a phone, this sends the text message. */
const challenge = async (factor: Factor) =>
  (await callAsOperator<{ id: string }>(`factors/${factor.id}/challenge`, {})).id

function codeForms(factor: Factor, done: () => Promise<void>): Node[] {
  const byPhone = factor.factor_type === 'phone'
  const input = h('input', {
    name: 'code',
    inputMode: 'numeric',
    autocomplete: 'one-time-code',
    required: true,
    autofocus: !byPhone,
  })
  const notice = h('p', { className: 'soft', role: 'status' }, nameOf(factor))
  const sendButton = h('button', {}, 'Send a code')
  let sent: string | undefined

  async function send(): Promise<void> {
    sent = await challenge(factor)
    notice.textContent = `${nameOf(factor)}: code sent.`
    sendButton.textContent = 'Send a new code'
    input.focus()
  }

  async function verify({ code = '' }): Promise<void> {
    // An SMS code is valid only for the challenge that sent it. An authenticator app's code works with any
    // challenge, so use a new challenge, which cannot have expired.
    const id = byPhone ? sent : await challenge(factor)
    if (!id) throw new Error('Send a code first.')
    await verifyFactor(factor.id, { challenge_id: id, code: code.replace(/\s/g, '') })
    await done()
  }

  function explain(error: unknown): Promise<void> {
    if (!currentSession()) return done()
    input.select()
    if (hasCode(error, 'mfa_verification_failed')) throw new Error('That code is wrong. Try again.')
    if (hasCode(error, 'mfa_challenge_expired')) throw new Error('That code has expired. Send a new one.')
    throw error
  }

  return [
    byPhone ? form(() => send().catch(explain), notice, sendButton) : notice,
    form((values) => verify(values).catch(explain), field('Code', input), h('button', 'primary', 'Verify')),
  ]
}

function prompt(factors: Factor[], done: () => Promise<void>): Node[] {
  const forms = factors.map((factor) => codeForms(factor, done))
  const chosen = h('div', 'stack', forms[0])
  if (factors.length === 1) return [chosen]
  const choice = h(
    'select',
    {},
    factors.map((factor) => h('option', {}, nameOf(factor))),
  )
  choice.onchange = () => chosen.replaceChildren(...(forms[choice.selectedIndex] ?? []))
  return [field('Verify with', choice), chosen]
}

const UNSUPPORTED =
  'The console cannot use a security key or passkey (WebAuthn). Add an authenticator app or a phone to your account, or sign out and use an API key.'

export async function secondFactorPage(done: () => Promise<void>): Promise<Page> {
  // Read afresh, since the operator may have added the factor after signing in.
  const { factors = [] } = await callAsOperator<{ factors?: Factor[] }>('user')
  const verified = factors.filter(({ status }) => status === 'verified')
  if (verified.length === 0) throw new Error('Your second factors have just changed.')
  const usable = ['totp', 'phone'].flatMap((type) => verified.filter((factor) => factor.factor_type === type))

  return {
    title: 'Second factor',
    content: h(
      'div',
      'card narrow stack',
      heading('Second factor'),
      usable.length > 0 ? prompt(usable, done) : h('p', { className: 'problem', role: 'alert' }, UNSUPPORTED),
      button('Cancel and sign out', () => signOut().then(done)),
    ),
  }
}
