import { expect } from 'vitest'

// What must hold after every step of the simulation, and at its end.

/** Once a deletion, ban or sign-out is acknowledged, the next request on any instance is refused. */
export async function accessHasEnded({ auth, instances, random }) {
  const admitted = []
  const probes = auth.people.slice(-5).flatMap((person) =>
    person.allSessions.slice(-4).map(async ({ mustBeRefused, tokens }) => {
      const reason = mustBeRefused ?? (person.ban?.isAcknowledged && 'its user is banned')
      if (!reason) return
      const { status } = await random.pick(instances).as('client', random.pick(tokens)).get('/me')
      if (status === 200) admitted.push(`${person.id.slice(0, 4)}: a session got in, but ${reason}`)
    }),
  )
  await Promise.all(probes)
  expect(admitted, 'access has ended').toEqual([])
}

/** Only a user whom Auth has deleted is erased. */
export async function erasuresAreAuths({ w, auth }) {
  for (const person of auth.people) {
    const row = await w.row(person.id)
    const hasRow = row !== undefined && row.deleted_at === null
    if (person.safeAt === person.deletions) expect(hasRow, 'a living user keeps their row').toBe(true)
    // Until each earlier deletion is reported and handled, the row may be an earlier account's.
    const waits = await w.sql`select from auth_sync.pending where id = ${person.id}`
    const isTheirs =
      person.deletions === 0 || (person.reported.size === person.deletions && waits.length === 0)
    person.safeAt = hasRow && person.user && isTheirs ? person.deletions : undefined
    const erasures = (await w.eventsOf(person.id)).filter((type) => type === 'user.deleted')
    expect(erasures.length, 'erasures').toBeLessThanOrEqual(person.deletions)
    const welcomes = (await w.eventsOf(person.id)).filter((type) => type === 'user.confirmed')
    expect(welcomes.length, 'user.confirmed, once for an account').toBeLessThanOrEqual(person.deletions + 1)
  }
}

/** A record links only to a user who has confirmed its email. */
export async function linksAreProven({ w, auth }) {
  const links = await w.sql`select user_id, email from companies.company_customer where user_id is not null`
  const unproven = links.filter(
    ({ user_id, email }) => !auth.people.find(({ id }) => id === user_id).provenEmails.has(email),
  )
  expect(unproven, 'links without proof').toEqual([])
}

/** A change and its event commit together, and no email is in an event or a log. */
export async function eventsMatchChanges({ w, instances }) {
  const mismatches = await w.sql`
    select 'a row with no user.created' as what from users.users as u
    where not exists (select from auth_sync.event where user_id = u.id and type = 'user.created')
    union all select 'a user with no row and no user.deleted' from (
      select distinct on (user_id) user_id, type from auth_sync.event where type in ('user.created', 'user.deleted') order by user_id, id desc
    ) as last where type = 'user.created' and not exists (select from users.users where id = user_id)
    union all select 'a link that differs from its last event' from companies.company_customer as c
    where (user_id is not null) <> coalesce((
      select type = 'customer.linked' from auth_sync.event where customer_id = c.id order by id desc limit 1
    ), false)
    union all select 'changes of email that differ from their events'
    where (select count(*) from public.audit where what = 'changed the email')
      <> (select count(*) from auth_sync.event where type = 'user.updated' and data -> 'fields' ? 'email')
    union all select 'an email in an event' from auth_sync.event where data::text like '%@%'`
  expect([...mismatches], 'events').toEqual([])
  expect(instances.flatMap(({ logs }) => logs).join()).not.toContain('@example.com')
}

/** We write only the columns that changed, and clear only what we copied. */
export async function appsValuesStay({ w }) {
  const faults = await w.sql`select distinct what from public.audit where what <> 'changed the email'`
  expect([...faults], "the app's values").toEqual([])
}

/** Once the deletion before it is reported, a new account at an old id has no name or record of an earlier one. */
export async function nothingIsInherited({ w, auth }) {
  for (const { id, user, deletions, reported, provenEmails } of auth.people) {
    if (!user || !reported.has(deletions)) continue
    const records = await w.sql`select email from companies.company_customer where user_id = ${id}`
    const earlier = records.filter(({ email }) => provenEmails.get(email) !== user.created_at)
    const accountOfName = Number(/ of (\d+)$/.exec((await w.row(id)).full_name)?.[1] ?? deletions)
    expect([earlier, accountOfName], `the new account at ${id.slice(0, 4)}`).toEqual([[], deletions])
  }
}

export async function rowsEqualAuth({ w, auth, instances }) {
  for (const { id, user, sessions } of auth.people) {
    const row = await w.row(id)
    if (!user) {
      expect(row, 'a deleted user').toBeUndefined()
      continue
    }
    const isInForce = Date.parse(user.banned_until) > Date.now()
    const [{ until: appsBan } = {}] = await w.sql`select until from public.apps_ban where user_id = ${id}`
    expect(
      {
        email: row?.email,
        phone: !user.phone && row?.phone?.startsWith('+app') ? '' : (row?.phone ?? ''),
        providers: row?.providers,
        metadata: [row?.app_metadata, row?.user_metadata],
        email_confirmed_at: row?.email_confirmed_at?.toISOString(),
        phone_confirmed_at: row?.phone_confirmed_at?.toISOString(),
        banned_until: row?.banned_until?.toISOString(),
      },
      `the row of ${id.slice(0, 4)}`,
    ).toEqual({
      email: user.email,
      phone: user.phone,
      providers: user.app_metadata.providers,
      metadata: [{ plan: user.app_metadata.plan }, { locale: user.user_metadata.locale }],
      email_confirmed_at: user.email_confirmed_at,
      phone_confirmed_at: user.phone_confirmed_at,
      banned_until: [user.banned_until, appsBan?.toISOString()].filter(Boolean).sort().at(-1),
    })
    for (const { tokens } of sessions.filter(({ isOver }) => !isOver)) {
      const { outcome } = await instances[0].as('client', await w.client.refresh(user, tokens[0])).get('/me')
      expect(outcome, `a live session of ${id.slice(0, 4)}`).toBe(
        isInForce || appsBan ? '403 user_banned' : 200,
      )
    }
  }
  expect([...(await w.sql`select kind, cause from auth_sync.pending`)], 'unfinished work').toEqual([])
}
