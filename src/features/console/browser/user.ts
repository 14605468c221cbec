import type { FullUser } from '../../admin/feature.ts'
import { get } from './api.ts'
import { h } from './dom.ts'
import { eventColumns } from './events.ts'
import type { Page, PageContext } from './page.ts'
import { badge, card, cardWith, copyable, facts, heading, linkTo, table, titleBar, when } from './parts.ts'
import { recordCards } from './records.ts'
import { accountActions, endSessions } from './user-actions.ts'
import { nameOf, statusOf } from './users.ts'

function account(user: FullUser, context: PageContext): Node {
  return cardWith(
    'Account',
    accountActions(user, context),
    facts({
      Id: copyable(user.id),
      Project: user.scope,
      Email: user.email && h('span', 'row', user.email, user.emailConfirmedAt && badge('Confirmed', 'good')),
      Phone: user.phone,
      Providers: user.providers.join(', '),
      ...(user.appMetadata && {
        'App metadata': h('code', {}, JSON.stringify(user.appMetadata, null, 1)),
        'User metadata': h('code', {}, JSON.stringify(user.userMetadata, null, 1)),
      }),
      Joined: when(user.createdAt),
      'Last sign-in': when(user.lastLoginAt),
      'Sign-ins': user.loginCount,
      ...(user.status === 'banned' && {
        'Banned until': when(user.bannedUntil),
        'Ban reason': user.banReason,
      }),
    }),
  )
}

/** What the app's `exportUser` returns. */
function appData({ app }: FullUser): Node | false {
  return app !== undefined && card('In your app', h('code', {}, JSON.stringify(app, null, 1)))
}

function profiles({ publicProfile, profile }: FullUser): Node {
  return card(
    'Profiles',
    facts({
      Visibility: h(
        'span',
        'row',
        publicProfile.isPublic ? 'Public' : 'Hidden',
        publicProfile.verifiedAt && badge('Verified', 'calm'),
      ),
      Slug: publicProfile.slug,
      Bio: publicProfile.bio,
      'Private name': [profile.firstName, profile.lastName].filter(Boolean).join(' '),
      Address: Object.values(profile.address ?? {}).join(', '),
      Contact: [profile.phone, profile.whatsapp].filter(Boolean).join(', '),
      Locale: profile.locale,
      Currency: profile.currency,
    }),
  )
}

export async function userPage(id: string, context: PageContext): Promise<Page> {
  const user = await get<FullUser>(`/users/${id}`)
  // These are functions because the fields are absent when the companies feature is off.
  const memberships = () =>
    table(user.memberships, {
      Company: (member) => linkTo('companies', member.companyId, member.companyName),
      Role: (member) => (member.isActive ? member.role : `${member.role} (inactive)`),
    })
  const customers = () =>
    table(user.customers, {
      Name: (customer) => linkTo('customers', customer.id, customer.name),
      Company: (customer) => linkTo('companies', customer.companyId, customer.companyName),
      Status: (customer) => customer.status,
    })
  const sessions = table(user.sessions, {
    Device: (session) => session.userAgent,
    Address: (session) => session.ip,
    'Last seen': (session) => when(session.lastSeenAt),
    State: (session) => (session.endedAt ? badge('Ended', 'soft') : badge('Live', 'good')),
  })
  const events = table(user.events, eventColumns(user.eventNames, user.id))

  return {
    // The title omits the user's name, which would stay in the browser's history.
    title: 'User',
    content: [
      titleBar([heading(nameOf(user)), statusOf(user)]),
      h('div', 'columns', account(user, context), user.profile && profiles(user)),
      user.memberships &&
        h('div', 'columns', card('Memberships', memberships()), card('Linked customer records', customers())),
      user.records && recordCards(user, context),
      appData(user),
      cardWith('Sessions', endSessions(user, context), sessions),
      card('Events', events),
    ],
  }
}
