import { describe, expect, test } from 'vitest'
import { address, useWorld } from '../support/world.ts'

const [first, second] = ['https://pictures.example/1.png', 'https://pictures.example/2.png']
const shown = async (caller) => {
  const { globalName, avatarUrl } = (await caller.get('/me')).body
  return [globalName, avatarUrl]
}

/** The user saves other metadata, and their app refreshes its token. */
async function saving(w, person, metadata) {
  w.advance(2000)
  person.user.user_metadata = metadata
  return w.as('client', await w.client.token(person.user))
}

describe('by default', () => {
  const w = useWorld()

  test.each([
    [{ first_name: 'Mira', last_name: 'Sol' }, 'Mira Sol'],
    [{ given_name: 'Mira', family_name: 'Sol' }, 'Mira Sol'],
    [{ firstName: 'Mira', lastName: 7 }, 'Mira'],
    [{ display_name: 'Mira S', name: { first: 'x' } }, 'Mira S'],
    [{ full_name: 'Mira Sol', first_name: 'M' }, 'Mira Sol'],
  ])("the name in %j wins over staff's", async (user_metadata, name) => {
    const email = address()
    await (await w.company()).add({ name: 'Mira (owes 20)', email })
    expect(await shown(await w.signUp('client', { email, user_metadata }))).toEqual([name, null])
  })

  test('the name is taken once, and the picture never', async () => {
    const ann = await w.signUp('client', { user_metadata: { name: 'Ann', picture: first } })
    await ann.get('/me')
    expect(await shown(await saving(w, ann, { name: 'Anna', picture: second }))).toEqual(['Ann', null])
  })

  test('a name that was taken once can be followed later, unless it was set here', async () => {
    const [ann, bo] = [await w.signUp('client', { user_metadata: { name: 'Ann' } }), await w.signUp('client')]
    await Promise.all([ann.get('/me'), bo.patch('/me', { globalName: 'Bo' })])
    await w.sql`update users.users set auth_name = null where id in (${ann.id}, ${bo.id})`
    const following = { ...w, ...(await w.another({ PROFILE_FROM_METADATA: 'follow' })) }
    await shown(await saving(following, ann, { name: 'Ann' }))
    expect(await shown(await saving(following, ann, { name: 'Anna' }))).toEqual(['Anna', null])
    expect(await shown(await saving(following, bo, { name: 'Bob' }))).toEqual(['Bo', null])
  })
})

describe('with PROFILE_FROM_METADATA=follow', () => {
  const w = useWorld({ PROFILE_FROM_METADATA: 'follow' })

  test("a late name replaces a record's, and both fields follow Auth", async () => {
    const email = address()
    await (await w.company()).add({ name: 'Mira (owes 20)', email })
    const mira = await w.signUp('client', { email, user_metadata: { avatar_url: first } })
    expect(await shown(mira)).toEqual(['Mira (owes 20)', first])
    expect(await shown(await saving(w, mira, { name: 'Mira', picture: second }))).toEqual(['Mira', second])
    expect(await shown(mira)).toEqual(['Mira', second])
    expect(await shown(await saving(w, mira, {}))).toEqual(['Mira', second])
  })

  test.each([
    [{ globalName: 'Ann' }, ['Ann', second]],
    [{ globalName: null }, [null, second]],
    [{ avatarUrl: first }, ['Anna', first]],
    [{ avatarUrl: null }, ['Anna', null]],
  ])('%j, set here, ends the following of that field alone', async (change, expected) => {
    const ann = await w.signUp('client', { user_metadata: { name: 'Ann', picture: first } })
    await ann.patch('/me', change)
    await shown(await saving(w, ann, { name: 'Ann', picture: first }))
    expect(await shown(await saving(w, ann, { name: 'Anna', picture: second }))).toEqual(expected)
  })

  test("an operator's name stays", async () => {
    const ann = await w.signUp('client', { user_metadata: { name: 'Rude' } })
    await ann.get('/me')
    await w.admin.patch(`/users/${ann.id}`, { globalName: 'Ann' })
    expect(await shown(await saving(w, ann, { name: 'Ruder' }))).toEqual(['Ann', null])
  })

  test.each([
    'http://pictures.example/1.png',
    'javascript:alert(1)',
    `${first}?${'x'.repeat(2048)}`,
    { url: first },
  ])('a picture that is no https URL of a sane length is left out (%#)', async (picture) => {
    expect(await shown(await w.signUp('client', { user_metadata: { picture } }))).toEqual([null, null])
  })
})
