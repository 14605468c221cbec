import { type Environment, readFeatureNames } from '../base/config.ts'
import type { Feature } from '../core/services.ts'
import * as features from '../features/index.ts'

export const allFeatures = Object.values(features)
export type EveryFeature = (typeof allFeatures)[number]

/** Those that the service runs with. */
export function chosenFeatures(env: Environment): Feature[] {
  const names = readFeatureNames(
    env,
    allFeatures.map(({ name }) => name),
  )
  return allFeatures.filter(({ name }) => names.includes(name))
}
