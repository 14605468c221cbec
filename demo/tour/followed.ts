/** Whom the tour follows. It lasts as long as the tab, so that a reload does not lose the place. */
interface Followed {
  email: string
  /** Their Supabase id, which the database forgets when they are deleted. */
  id?: string
  /** The viewer has seen the link, and then the refusal. The database knows neither. */
  sawLink?: boolean
  sawRefusal?: boolean
}

/** The data is kept between runs, so each Ann has an address of her own. */
export const newAnn = () => `ann.${crypto.randomUUID().slice(0, 4)}@example.com`

export let followed: Followed = JSON.parse(sessionStorage.followed ?? 'null') ?? { email: newAnn() }

export function remember(changes: Partial<Followed>): void {
  const isAnother = changes.email !== undefined && changes.email !== followed.email
  followed = { ...(isAnother ? { email: '' } : followed), ...changes }
  sessionStorage.followed = JSON.stringify(followed)
}
