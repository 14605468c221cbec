// Every feature, under its name in FEATURES.

export { admin } from './admin/feature.ts'
export { companies } from './companies/feature.ts'
export { operatorConsole as console } from './console/feature.ts'
export { docs } from './docs/feature.ts'
export { customerImport as import } from './import/feature.ts'
export { me } from './me/feature.ts'
export { profiles } from './profiles/feature.ts'
export { records } from './records/feature.ts'
