import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { launchOnWorkerd } from '../support/workerd.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()
const onWorkers = useWorld({}, launchOnWorkerd)
const fixture = (name) => readFileSync(`test/fixtures/avatars/${name}`)

async function stored(file, world = w) {
  const ann = await world.signUp('client')
  const { avatarUrl } = (await ann.put('/me/avatar', file)).body
  return Buffer.from(world.client.files.get(avatarUrl.split('/avatars/')[1]).bytes)
}

// Each photo has a position in EXIF, with the map datum "Harbour", and in XMP, and is turned on its side. Its twin has only the turn.
test.each(['jpeg', 'png', 'webp'])(
  'a %s loses its position and what follows it, and stays upright',
  async (type) => {
    const [photo, upright] = [fixture(`located.${type}`), fixture(`upright.${type}`)]
    expect([photo.includes('Harbour'), upright.includes('Harbour')]).toEqual([true, false])
    expect([await stored(photo), await stored(photo, onWorkers)]).toEqual([upright, upright])
    expect(await stored(Buffer.concat([photo, fixture('located.jpeg')]))).toEqual(upright)
    expect(await stored(upright)).toEqual(upright)
  },
)

test.each(['jpeg', 'png', 'webp'])(
  'a %s that is cut off anywhere is stored with no position',
  async (type) => {
    const photo = fixture(`located.${type}`)
    for (let length = 13; length < photo.length; length += 97)
      expect((await stored(photo.subarray(0, length))).toString('latin1')).not.toMatch(/GPS|Harbour/)
  },
)
