/** The tour's own Ann. She lasts as long as the tab, so that a reload does not lose the place. */
interface Followed {
  email: string
  /** Her Supabase id, which the database forgets when she is deleted. */
  id?: string
  /** The viewer has seen the link, and then the refusal. The database knows neither. */
  sawLink?: boolean
  sawRefusal?: boolean
}

/** The data is kept between runs, so each Ann has an address of her own. */
const newAnn = (): Followed => ({ email: `ann.${crypto.randomUUID().slice(0, 4)}@example.com` })

export let followed: Followed = JSON.parse(sessionStorage.followed ?? 'null') ?? newAnn()

export function remember(changes: Partial<Followed>): void {
  followed = { ...followed, ...changes }
  sessionStorage.followed = JSON.stringify(followed)
}

export function startOver(): void {
  followed = newAnn()
  remember({})
}
