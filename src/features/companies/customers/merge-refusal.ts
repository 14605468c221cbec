import { describeObstacle, isOutage, isRefusal } from '../../../base/db/failures.ts'
import { Problem } from '../../../base/errors.ts'

export const cannotMerge = (cause: string): Problem =>
  new Problem('conflict', { detail: `The records cannot be merged. ${cause}` })

/** Turns whatever of the app's refuses `work` into a 409 that names it. */
export async function naming<T>(tables: string, work: PromiseLike<T>): Promise<T> {
  try {
    return await work
  } catch (error) {
    if (!isRefusal(error) || isOutage(error)) throw error
    throw cannotMerge(`Something on ${tables} stands in the way. ${describeObstacle(error)}.`)
  }
}
