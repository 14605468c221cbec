// The true people behind a clinic's records. A given name or a phone is enough to tell who somebody is.

const families = { Ek: ['Eva', 'Mia', 'Max'], Lee: ['Ann', 'Anna', 'Bo'], Doe: ['Pat', 'Daniel', 'Daniela'] }

export function createPeople() {
  const relatives = Object.entries(families).flatMap(([last, givenNames], family) =>
    givenNames.map((given, place) => ({
      key: given,
      name: `${given} ${last}`,
      email: `${last.toLowerCase()}@example.com`,
      workEmail: `${given.toLowerCase()}@work.example`,
      phone: `+49 151 ${family}00 ${place}000`,
      // The Does have no account, so a stranger can sign up with their email.
      hasAccount: place === 0 && last !== 'Doe',
    })),
  )
  const walkIns = ['73', '83'].map((area) => ({
    key: `Ana ${area}`,
    name: 'Ana Silva',
    phone: `+55 ${area} 99999-1234`,
  }))
  const withoutEmail = ['Kai Roth', 'Lou Berg'].map((name) => ({
    key: name,
    name,
    madeUpEmail: 'noemail@example.com',
  }))
  const stranger = { key: 'stranger', name: 'Sam Sly', claimedEmail: 'doe@example.com' }
  return { relatives, stranger, customers: [...relatives, ...walkIns, ...withoutEmail] }
}

const digitsOf = (phone) => phone?.replace(/\D/g, '').slice(-10)

/** Whether each value that a record has is this person's. */
export function describes({ name, phone }, person) {
  const words = person.name.toLowerCase().split(' ')
  const hasName =
    !name ||
    name
      .toLowerCase()
      .split(/[ ,]+/)
      .every((word) => words.includes(word))
  return hasName && (!phone || digitsOf(phone) === digitsOf(person.phone))
}
